//! How work in bulk is shared out. The core starts no thread itself.

use std::sync::Mutex;

/// What several threads do at once.
pub type Job<'a> = &'a (dyn Fn() + Sync);

/// Some threads, this one among them.
#[derive(Clone, Copy)]
pub struct Threads {
    /// How many there are.
    pub count: usize,
    /// Calls the closure and then the job on this thread, and the job on up to so many in all.
    pub run: fn(usize, &mut dyn FnMut(), Job<'_>),
    /// Calls the closure, and keeps the threads that it starts for its later jobs.
    pub keep: fn(&mut dyn FnMut()),
}

impl Threads {
    /// Only this one.
    pub const ONE: Self = Self {
        count: 1,
        run: |_, own, job| {
            own();
            job();
        },
        keep: |work| work(),
    };

    /// The result of `work` for each input, in order.
    pub fn each<I: Send, O: Send>(self, inputs: Vec<I>, work: impl Fn(I) -> O + Sync) -> Vec<O> {
        Self { count: self.count.min(inputs.len()), ..self }.beside(inputs, work, &mut || {})
    }

    /// The same, while this thread does its `own` work first.
    pub fn beside<I: Send, O: Send>(
        self,
        inputs: Vec<I>,
        work: impl Fn(I) -> O + Sync,
        own: &mut dyn FnMut(),
    ) -> Vec<O> {
        let mut outputs: Vec<Option<O>> = inputs.iter().map(|_| None).collect();
        let waiting = Mutex::new(inputs.into_iter().zip(&mut outputs));
        let next = || waiting.lock().expect("taking an input does not panic").next();
        (self.run)(self.count, own, &|| {
            std::iter::from_fn(next).for_each(|(input, output)| *output = Some(work(input)))
        });
        drop(waiting);
        outputs.into_iter().flatten().collect()
    }
}

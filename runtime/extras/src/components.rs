//! Union-find over frames, with path halving.

use allog_core::Frame;

/// Disjoint sets of frames. The root of each is its least frame.
#[derive(Default)]
pub struct Components(Vec<Frame>);

impl Components {
    fn root(&mut self, mut frame: Frame) -> Frame {
        while self.0[frame as usize] != frame {
            self.0[frame as usize] = self.0[self.0[frame as usize] as usize];
            frame = self.0[frame as usize];
        }
        frame
    }

    /// Gives each new frame below `end` a set of its own.
    pub fn grow(&mut self, end: usize) {
        self.0.extend(self.0.len() as Frame..end as Frame);
    }

    /// Says whether the two were apart.
    pub fn join(&mut self, one: Frame, other: Frame) -> bool {
        let (one, other) = (self.root(one), self.root(other));
        self.0[one.max(other) as usize] = one.min(other);
        one != other
    }

    /// The new number of each frame: by component, and within one as before. The first `fixed`
    /// keep theirs.
    pub(crate) fn numbers(mut self, fixed: usize) -> Vec<Frame> {
        let (end, mut starts) = (self.0.len(), vec![0; self.0.len()]);
        for frame in fixed..end {
            self.0[frame] = self.root(frame as Frame);
            starts[self.0[frame] as usize] += 1;
        }
        let mut next = fixed as Frame;
        starts.iter_mut().for_each(|start| next += std::mem::replace(start, next));
        for frame in fixed..end {
            let start = &mut starts[self.0[frame] as usize];
            self.0[frame] = std::mem::replace(start, *start + 1);
        }
        self.0
    }
}

#[test]
fn a_component_becomes_one_range() {
    let mut components = Components((0..7).collect());
    [(6, 1), (2, 5), (4, 6)].into_iter().for_each(|(one, other)| _ = components.join(one, other));
    assert_eq!(components.numbers(1), [0, 1, 4, 6, 2, 5, 3]);
}

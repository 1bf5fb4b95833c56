//! Subscribers hear only of what is durable.

use std::sync::{Arc, Mutex};
use std::task::{Context, Wake};

use allog::{Error, Shared};

use crate::disk::{Disk, Image};
use crate::{Club, facts};

#[test]
fn a_commit_that_cannot_be_stored_tells_no_one() {
    let disk = Disk::default();
    let shared = Shared::new(disk.open::<Club>().unwrap()).unwrap();
    let mut feed = shared.write(|club| club.staffed().subscribe()).unwrap();
    assert_eq!(feed.recv().unwrap().added, [0]);

    let next = disk.state().steps;
    disk.state().failing = next..next + 1;
    let refused = shared.write(|club| club.member().assert("Ann", 1));
    assert!(matches!(refused, Err(Error::NotStored { .. })));
    assert_eq!(feed.try_recv(), Ok(None));

    shared.write(|club| club.member().assert("Bob", 2)).unwrap();
    assert_eq!(feed.try_recv().unwrap().unwrap().added, [2]);
}

#[test]
fn a_power_cut_as_a_subscriber_is_woken_keeps_what_it_hears_of() {
    struct PowerCut(Disk, Mutex<Image>);
    impl Wake for PowerCut {
        fn wake(self: Arc<Self>) {
            *self.1.lock().unwrap() = self.0.state().image.after_power_cut(None);
        }
    }
    let cut = Arc::new(PowerCut(Disk::default(), Mutex::default()));
    let mut club: Club = cut.0.open().unwrap();
    let mut feed = club.staffed().subscribe().unwrap();
    feed.recv().unwrap();
    assert!(feed.poll_recv(&mut Context::from_waker(&cut.clone().into())).is_pending());

    club.member().assert("Ann", 1).unwrap();
    let left = Disk::of(cut.1.lock().unwrap().clone());
    assert_eq!(facts(&mut left.open().unwrap()), facts(&mut club));
}

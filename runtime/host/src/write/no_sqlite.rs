//! What stands for `sqlite` in an executable that is built without it.

use std::io;
use std::path::Path;

use allog::__private::Relation;

use super::Table;
use crate::console::left_out;

pub enum Database {}

impl Database {
    pub fn open(_: &Path) -> io::Result<Self> {
        Err(left_out("sqlite"))
    }

    pub fn write(&mut self, _: &str, _: &Relation, _: &mut Table) -> io::Result<()> {
        match *self {}
    }

    pub fn commit(self) -> io::Result<()> {
        match self {}
    }
}

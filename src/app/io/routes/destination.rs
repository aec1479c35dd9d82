//! Says what every destination has in common.

use std::sync::Arc;

use crate::engine::output::Event;
use crate::tracker::LearnedSong;
use crate::tracker::memory::song::Section;

/// By their places in the setlist.
pub type LearnedSongs = Arc<[Option<LearnedSong>]>;
/// Asks the setlist, on a thread of the routes' own.
pub type ReadSetlist = Box<dyn Fn() -> (Option<CurrentSong>, LearnedSongs) + Send>;

#[derive(Debug, Clone, PartialEq)]
pub struct CurrentSong {
    /// Counts from 1.
    pub number: usize,
    pub name: String,
}

/// An open destination. The timing thread calls it, so nothing here may take long. Errors are
/// clauses for the view.
pub trait Destination: Send {
    fn send(&mut self, event: Event) -> Result<(), String>;

    /// Leaves the follower stopped and silent.
    fn halt(&mut self) -> Result<(), String> {
        Ok(())
    }

    /// A section of a learned song starts now.
    fn cue(&mut self, _: &Section) -> Result<(), String> {
        Ok(())
    }

    fn announce(&mut self, _: &CurrentSong) -> Result<(), String> {
        Ok(())
    }
}

pub struct Opened {
    pub destination: Box<dyn Destination>,
    /// Some systems go on accepting bytes for a device that has been unplugged. This may take long.
    pub check: Box<dyn Fn() -> Result<(), String> + Send>,
}

impl Opened {
    pub fn unchecked(destination: impl Destination + 'static) -> Self {
        Self { destination: Box::new(destination), check: Box::new(|| Ok(())) }
    }
}

pub enum Failure {
    /// It may work later.
    Passing(String),
    /// What was typed is wrong, so trying again is no use.
    Mistake(String),
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Passing(cause)
    }
}

//! Remembers music that has been heard before, as a map with a description of each beat.
//!
//! A DAW's timeline and a learned song are both a [`known::KnownMap`]. The host says where in a
//! timeline the music is. For a song, the [`follower::SongFollower`] works that out.

mod aligner;
pub mod follower;
pub mod known;
pub mod location;
#[cfg(feature = "app")]
mod sections;
pub mod song;
pub mod sound;
mod trial;

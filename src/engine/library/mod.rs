//! Offers the engine to other Rust programs, behind a small public surface.

mod clock;
mod events;
mod options;
mod recording;

pub use clock::{BeatClock, RealTimeClock, Worker};
pub use events::{Beat, Event, State};
pub use options::Options;
pub use recording::{hindsight, hindsight_stereo};

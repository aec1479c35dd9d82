//! Remembers the beats along a host's timeline.
//!
//! The audio thread notices each pass of the transport, and plays from the map. The worker checks
//! the map against the sound, and keeps the evidence wherever there is no map to trust. When the pass
//! ends, a third thread runs hindsight on that, and mends the map.

mod check;
mod learner;
mod merge;
mod passes;

use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::{Arc, Mutex};

pub use check::Checker;
pub use learner::Learner;
use nice_plug::params::persist::PersistentField;
pub use passes::Passes;
use serde::{Deserialize, Serialize};

use crate::app::threads::locked;
use crate::tracker::hindsight::map::{BeatMap, Corrections, MapBeat};
use crate::tracker::memory::known::KnownMap;

/// Times are the host's, in seconds, so they hold at any sample rate.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TimelineMap {
    pub passages: KnownMap,
    pub corrections: Corrections,
}

impl TimelineMap {
    pub fn beat_map(&self) -> BeatMap {
        self.passages.with(&self.corrections)
    }
}

#[derive(Default)]
pub struct SharedTimeline {
    map: Mutex<Arc<TimelineMap>>,
    /// The audio thread owns the other end, which needs no lock.
    played: Mutex<Option<triple_buffer::Input<Vec<MapBeat>>>>,
    /// The pass that is being played or was last, and whether it is over. The audio thread writes these.
    pass: AtomicU32,
    is_rolling: AtomicBool,
    /// All that came before this pass has been learned.
    settled_pass: AtomicU32,
    /// The pass in which the sound does not match the map at present, or 0.
    refuted_pass: AtomicU32,
    /// What is learned keeps turning out wrong, as when a band plays over a loop. So each pass starts live.
    is_doubtful: AtomicBool,
}

impl SharedTimeline {
    pub fn current(&self) -> Arc<TimelineMap> {
        Arc::clone(&locked(&self.map))
    }

    /// Returns whether that changed anything. Not on the audio thread.
    pub fn change(&self, edit: impl FnOnce(&mut TimelineMap)) -> bool {
        let mut map = locked(&self.map);
        let mut edited = TimelineMap::clone(&map);
        edit(&mut edited);
        let is_changed = edited != **map;
        if is_changed {
            locked(&self.played).iter_mut().for_each(|played| played.write(beats_of(&edited)));
            *map = Arc::new(edited);
        }
        is_changed
    }

    /// From now on, the beats to play go to the returned end.
    fn open_played(&self) -> triple_buffer::Output<Vec<MapBeat>> {
        let map = locked(&self.map);
        let (input, output) = triple_buffer::triple_buffer(&beats_of(&map));
        *locked(&self.played) = Some(input);
        output
    }
}

fn beats_of(map: &TimelineMap) -> Vec<MapBeat> {
    map.beat_map().passages().flatten().collect()
}

impl PersistentField<'_, TimelineMap> for SharedTimeline {
    fn set(&self, loaded: TimelineMap) {
        self.change(|map| *map = loaded);
    }

    fn map<F: Fn(&TimelineMap) -> R, R>(&self, read: F) -> R {
        read(&self.current())
    }
}

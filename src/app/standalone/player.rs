//! Plays a recording with a click on its beats, through a stream of its own.

use std::io::{Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::app::editor::map::{Playing, Sound, click_settings};
use crate::app::instance::devices::DeviceChoices;
use crate::app::offline::replay::Replay;
use crate::app::offline::track::Track;
use crate::app::standalone::speaker::StreamPosition;
use crate::app::standalone::system;
use crate::app::threads::locked;
use crate::engine::settings::Settings;
use crate::tracker::units::SampleTime;

const POLL: Duration = Duration::from_millis(3);
/// About how long the speaker's queue and the device take. The playhead is held back by this.
const LATENCY: Duration = Duration::from_millis(35);

struct SharedPlayer {
    should_stop: AtomicBool,
    track: Mutex<Arc<Track>>,
    /// When the first frame was sent.
    started: Mutex<Option<Instant>>,
}

/// It plays until it is dropped, or the recording ends.
pub struct Player {
    from_seconds: f64,
    shared: Arc<SharedPlayer>,
    thread: Option<JoinHandle<anyhow::Result<()>>>,
}

impl Player {
    pub fn start(
        sound: Arc<Sound>,
        track: Arc<Track>,
        from_seconds: f64,
        devices: DeviceChoices,
    ) -> Self {
        let shared = Arc::new(SharedPlayer {
            should_stop: false.into(),
            track: Mutex::new(track),
            started: Mutex::new(None),
        });
        let own = Arc::clone(&shared);
        let thread = Some(std::thread::spawn(move || play(&sound, from_seconds, &devices, &own)));
        Self { from_seconds, shared, thread }
    }
}

impl Playing for Player {
    fn follow(&self, track: &Arc<Track>) {
        *locked(&self.shared.track) = Arc::clone(track);
    }

    fn seconds(&self) -> f64 {
        let played =
            locked(&self.shared.started).map(|started| started.elapsed().saturating_sub(LATENCY));
        self.from_seconds + played.unwrap_or_default().as_secs_f64()
    }

    fn outcome(&mut self) -> Option<anyhow::Result<()>> {
        let thread = self.thread.take_if(|thread| thread.is_finished())?;
        Some(thread.join().unwrap_or_else(|_| Err(anyhow::anyhow!("playing failed"))))
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.shared.should_stop.store(true, Ordering::Relaxed);
        // Some devices open only once, and the next player may be about to start.
        _ = self.thread.take().map(JoinHandle::join);
    }
}

fn play(
    sound: &Sound,
    from_seconds: f64,
    devices: &DeviceChoices,
    shared: &SharedPlayer,
) -> anyhow::Result<()> {
    let _alsa_messages = system::silence_alsa();
    let (stream, mut speaker) = system::open_output(devices)?;
    let (rate_hz, started) = (f64::from(sound.rate_hz), Instant::now());
    *locked(&shared.started) = Some(started);
    let (mut now, mut clicking) = ((from_seconds * rate_hz) as u64, None::<(Arc<Track>, Replay)>);
    while !shared.should_stop.load(Ordering::Relaxed) {
        std::thread::sleep(POLL);
        anyhow::ensure!(
            !stream.health.is_lost.load(Ordering::Relaxed),
            "\"{}\" has gone",
            stream.name
        );
        let track = Arc::clone(&locked(&shared.track));
        clicking.take_if(|(known, _)| !Arc::ptr_eq(known, &track));
        let (_, replay) = clicking.get_or_insert_with(|| {
            (Arc::clone(&track), Replay::new(&track, click_settings(), SampleTime(now)))
        });
        let frames = ((from_seconds + started.elapsed().as_secs_f64()) * rate_hz) as u64 - now;
        let (mut file, mut bytes) = (locked(&sound.samples), Vec::new());
        file.seek(SeekFrom::Start(2 * now))?;
        if Read::by_ref(&mut *file).take(2 * frames).read_to_end(&mut bytes)? == 0 {
            break;
        }
        let sample = |pair: &[u8; 2]| f32::from(i16::from_le_bytes(*pair)) / f32::from(i16::MAX);
        let mut block = [bytes.as_chunks().0.iter().map(sample).collect::<Vec<_>>()];
        replay.play(&mut block);
        let (time, settings) = (SampleTime(now), Settings::default());
        let position = StreamPosition {
            time,
            instant: started,
            rate_hz,
            grid: None,
            settings,
            passes_input: true,
        };
        speaker.send(position, block[0].iter().map(|&sample| [sample; 2]));
        now += frames;
    }
    Ok(())
}

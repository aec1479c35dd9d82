use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::pace::Pace;
use crate::engine::output::{Event, Message};
use crate::engine::settings::Settings;
use crate::engine::worker::WorkerLink;
use crate::engine::{Block, Engine, State, Trouble};
use crate::music::{RATE_HZ, ROCK, Song};
use crate::tracker::Step;

const SECOND: usize = RATE_HZ as usize;

struct Fixture {
    engine: Engine<WorkerLink>,
    song: Song,
    tick_frames: Vec<usize>,
}

impl Fixture {
    fn new(observer: impl FnMut(&Step) + Send + 'static) -> Self {
        let tracker = crate::Tracker::new(RATE_HZ).unwrap();
        let schedule = tracker.schedule();
        let (link, worker) =
            WorkerLink::new(schedule, crate::engine::Analyser::new(tracker, observer));
        let engine = Engine::new(
            super::worker_thread::on_thread(link, worker, |worker| worker.poll()).unwrap(),
            schedule,
        );
        Self { engine, song: Song::of(ROCK, 120.0, 40.0), tick_frames: Vec::new() }
    }

    fn play_until(&mut self, seconds: usize, is_rendering: bool) {
        self.engine.listener.set_rendering(is_rendering);
        for start in (self.engine.now().0 as usize..seconds * SECOND).step_by(441) {
            let input = &self.song.samples[start..start + 441];
            let mut block = input.to_vec();
            self.engine.process(
                Block { main: &mut [&mut block], ..Block::default() },
                &mut Settings::default(),
                |frame, event| {
                    self.tick_frames
                        .extend((event == Event::Midi(Message::Tick)).then_some(start + frame));
                },
            );
            assert_eq!(block, input);
        }
    }

    #[track_caller]
    fn assert_status(&self, state: State, trouble: Option<Trouble>) {
        let status = self.engine.status(&Settings::default());
        assert_eq!((status.state, status.trouble), (state, trouble));
    }

    #[track_caller]
    fn assert_ticks_stayed_even(&self) {
        let late: Vec<_> = self.tick_frames.iter().filter(|&&frame| frame > 6 * SECOND).collect();
        assert!(late.windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(919) < 40));
        assert!(*late[late.len() - 1] + 1000 > self.engine.now().0 as usize);
    }
}

fn at_seconds(step: &Step, seconds: usize) -> bool {
    step.estimate.time.0 as usize == seconds * SECOND
}

#[test]
fn a_stalled_worker_and_a_full_ring_never_block_audio() {
    let (release, gate) = mpsc::channel::<()>();
    let mut fixture = Fixture::new(move |step| _ = at_seconds(step, 9).then(|| gate.recv()));
    fixture.play_until(8, true);
    fixture.assert_status(State::Locked, None);
    // Far more than the ring holds. If this waited for the worker it would never return.
    fixture.play_until(24, false);
    fixture.assert_status(State::Coasting, Some(Trouble::TrackerLate));
    drop(release);
    fixture.play_until(36, true);
    fixture.assert_status(State::Locked, None);
    fixture.assert_ticks_stayed_even();
}

#[test]
fn even_a_render_gives_up_on_a_worker_that_has_hung() {
    let (release, gate) = mpsc::channel::<()>();
    let mut fixture = Fixture::new(move |step| _ = at_seconds(step, 9).then(|| gate.recv()));
    fixture.play_until(20, true);
    fixture.assert_status(State::Coasting, Some(Trouble::TrackerLate));
    drop(release);
}

#[test]
fn a_worker_that_panics_is_reported_and_tracking_comes_back() {
    let mut fixture = Fixture::new(|step| assert!(!at_seconds(step, 8), "a deliberate failure"));
    fixture.play_until(9, true);
    let status = fixture.engine.status(&Settings::default());
    assert!(status.pulse.is_some() && status.trouble == Some(Trouble::TrackerFailed));
    fixture.play_until(20, true);
    fixture.assert_status(State::Locked, None);
    fixture.assert_ticks_stayed_even();
}

#[test]
fn bad_input_is_reported_and_the_report_clears() {
    for (bad, trouble) in [
        (f32::NAN, Trouble::InvalidSamples),
        (f32::NEG_INFINITY, Trouble::InvalidSamples),
        (100.0, Trouble::Overloaded),
    ] {
        let mut fixture = Fixture::new(|_| {});
        fixture.engine.listener.set_rendering(true);
        let mut block = vec![bad; SECOND / 2];
        fixture.engine.process(
            Block { main: &mut [&mut block], ..Block::default() },
            &mut Settings::default(),
            |_, _| {},
        );
        assert_eq!(fixture.engine.status(&Settings::default()).trouble, Some(trouble));
        fixture.play_until(8, true);
        fixture.assert_status(State::Locked, None);
    }
}

#[test]
fn a_render_is_told_from_live_playing_by_its_pace() {
    let is_render = |block_seconds: f64, arrival_seconds: &dyn Fn(u32) -> f64| {
        let (mut pace, start) = (Pace::default(), Instant::now());
        (0..500).any(|block| {
            pace.is_rendering(
                start + Duration::from_secs_f64(arrival_seconds(block)),
                block_seconds,
            )
        })
    };
    assert!(is_render(0.01, &|block| f64::from(block) * 0.002));
    assert!(!is_render(0.01, &|block| f64::from(block) * 0.01));
    assert!(!is_render(0.186, &|block| f64::from(block) * 0.186));
    for stall_seconds in [0.6, 1.5, 4.0] {
        let resumes = 0.5 + stall_seconds;
        let arrival = |block| {
            let due = f64::from(block) * 0.01;
            if (0.5..resumes).contains(&due) { resumes } else { due }
        };
        assert!(!is_render(0.01, &arrival), "a live host catches up after {stall_seconds} s");
    }
    assert!(is_render(0.01, &|block| f64::from(block.min(1)) + f64::from(block) * 0.002));
    // A host that works 300 ms ahead, in bursts.
    assert!(!is_render(0.01, &|block| f64::from(block / 30) * 0.3));
}

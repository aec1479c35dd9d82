//! Operates the view with a pointer and keys, in front of a real processor.

use egui::{Event, Key, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::params::persist::PersistentField;

use super::*;
use crate::app::instance::Processor;
use crate::app::instance::shared::{DEFAULT_WINDOW_SIZE, HostTime};
use crate::app::io::routes::port::PortChoice;
use crate::app::plugin::direct_context;
use crate::app::threads::locked;
use crate::engine::Block;
use crate::engine::settings::{Division, ListenTo, Metre, Output, Settings, Speed};
use crate::music::{RATE_HZ, ROCK, Song};
use crate::tracker::Pulse;

struct Fixture {
    harness: Harness<'static>,
    shared: Arc<Shared>,
    processor: Processor,
    samples: Vec<f32>,
}

impl Fixture {
    fn new(song: Song) -> Self {
        let shared = Arc::new(Shared::new(&Settings::default()));
        shared.watch();
        let mut processor = Processor::start(&shared, RATE_HZ).unwrap();
        processor.is_offline = true;
        let (mut view, context, viewed) = (View::default(), direct_context(), Arc::clone(&shared));
        let harness = Harness::builder()
            .with_size(vec2(DEFAULT_WINDOW_SIZE.width, DEFAULT_WINDOW_SIZE.height))
            .with_step_dt(0.02)
            .build_ui(move |ui| match ui.ctx().cumulative_pass_nr() {
                0 => theme::apply(ui.ctx()),
                _ => view.show(ui, &viewed, &context.param_setter()),
            });
        Self { harness, shared, processor, samples: song.samples }
    }

    fn rock() -> Self {
        Self::new(Song::of(ROCK, 120.0, 40.0))
    }

    fn play(&mut self, seconds: f64) -> Option<Pulse> {
        let mut played: Vec<f32> =
            self.samples.drain(..(seconds * f64::from(RATE_HZ)) as usize).collect();
        for block in played.chunks_mut(441) {
            self.processor.process(
                Block { main: &mut [block], ..Block::default() },
                HostTime::default(),
                |_, _| {},
            );
        }
        self.harness.run_steps(2);
        self.processor.status().pulse
    }

    fn click(&mut self, name: &str) {
        self.harness.get_by_label(name).click();
        self.harness.run_steps(2);
    }

    fn press(&mut self, key: Key) {
        self.harness.key_press(key);
        self.harness.run_steps(2);
    }

    fn type_into(&mut self, name: &str, text: &str, key: Key) {
        self.click(name);
        self.harness.event(Event::Text(text.into()));
        self.press(key);
    }

    fn drag(&mut self, name: &str, distance: f32) {
        let from: Pos2 = self.harness.get_by_label(name).rect().center();
        let button = |pos, pressed| Event::PointerButton {
            pos,
            button: PointerButton::Primary,
            pressed,
            modifiers: Default::default(),
        };
        let to = from + vec2(distance, 0.0);
        for event in [
            Event::PointerMoved(from),
            button(from, true),
            Event::PointerMoved(to),
            button(to, false),
        ] {
            self.harness.event(event);
            self.harness.step();
        }
        // Long enough that the next click is not part of this one.
        self.harness.run_steps(40);
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_by_label_contains(text).is_some()
    }

    fn settings(&self) -> Settings {
        self.shared.params.settings()
    }
}

#[test]
fn the_state_is_named_as_it_changes() {
    let mut fixture = Fixture::rock();
    for (seconds, state) in [(0.2, "No signal"), (0.5, "Listening"), (4.0, "Locked")] {
        fixture.play(seconds);
        assert!(fixture.shows(state), "{state}");
    }
    fixture.press(Key::H);
    fixture.play(0.1);
    assert!(fixture.shows("Holding"));
    fixture.click("Hold");
    fixture.play(0.1);
    assert!(fixture.shows("Locked"));
}

#[test]
fn tapping_by_button_or_key_sets_the_tempo() {
    for tap in
        [(|fixture| fixture.click("Tap")) as fn(&mut Fixture), |fixture| fixture.press(Key::T)]
    {
        let mut fixture = Fixture::new(Song::default().bars(&[], 2, |_| 60.0));
        let pulses = [(); 4].map(|()| {
            tap(&mut fixture);
            fixture.play(0.6)
        });
        assert!(pulses[1].is_none() && (pulses[3].unwrap().tempo.0 - 100.0).abs() < 0.1);
    }
}

#[test]
fn the_performers_buttons_change_the_beat() {
    let mut fixture = Fixture::rock();
    // Just after the second beat of a bar.
    assert_eq!(fixture.play(8.8).unwrap().beat_in_bar, 2);
    fixture.click("This Is The One");
    assert_eq!(fixture.play(2.0).unwrap().beat_in_bar, 1);
    fixture.click("Reset");
    fixture.play(0.5);
    assert!(fixture.shows("Holding"));
    assert_eq!(fixture.play(7.5).unwrap().beat_in_bar, 2);
    fixture.click("Off-beat");
    assert!((fixture.play(4.0).unwrap().beat_phase.0 - 0.6).abs() < 0.03);
    for (button, speed) in
        [("Half", Speed::Half), ("Double", Speed::Double), ("Double", Speed::Normal)]
    {
        fixture.click(button);
        assert!((fixture.play(2.0).unwrap().tempo.0 / 120.0 / speed.factor() - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_click_on_a_rival_tempo_follows_it() {
    let mut fixture = Fixture::new(Song::of(ROCK, 100.0, 30.0));
    assert!((fixture.play(10.0).unwrap().tempo.0 - 100.0).abs() < 0.1);
    fixture.click("Follow 200 BPM");
    assert!((fixture.play(15.0).unwrap().tempo.0 - 200.0).abs() < 0.5);
}

#[test]
fn every_switch_and_choice_sets_its_parameter() {
    type Check = fn(&Settings) -> bool;
    let mut fixture = Fixture::rock();
    let controls: [(&str, &str, Check); 14] = [
        ("Tracking", "Metre 3", |s| s.metre == Metre::Three),
        ("Tracking", "Listen To Main", |s| s.listen_to == ListenTo::Main),
        ("Tracking", "Host Tempo Hint", |s| s.host_hint),
        ("Clock out", "MIDI Clock", |s| !s.clock),
        ("Clock out", "Keep Running", |s| s.keep_running),
        ("Notes out", "Beat Notes", |s| !s.beat_notes),
        ("Notes out", "Downbeat Notes", |s| !s.downbeat_notes),
        ("Notes out", "Tempo CC", |s| !s.tempo_cc),
        ("Notes out", "Beat Phase CC", |s| !s.beat_cc),
        ("Notes out", "Bar Phase CC", |s| !s.bar_cc),
        ("Audio out", "Output Duck", |s| s.output == Output::Duck),
        ("Audio out", "Output Bar Ramp", |s| s.output == Output::BarRamp),
        ("Audio out", "Division Eighth", |s| s.division == Division::Eighth),
        ("Audio out", "Follow Swing", |s| s.follow_swing),
    ];
    for (tab, name, is_set) in controls {
        fixture.click(tab);
        assert!(!is_set(&fixture.settings()));
        fixture.click(name);
        assert!(is_set(&fixture.settings()), "{name}");
    }
}

#[test]
fn every_slider_drags_takes_a_typed_value_and_resets() {
    type Read = fn(&Settings) -> f32;
    let sliders: [(&[&str], &str, &str, f32, Read); 11] = [
        (&[], "Min Tempo", "80", 80.0, |s| s.min_tempo.0 as f32),
        (&[], "Max Tempo", "150 BPM", 150.0, |s| s.max_tempo.0 as f32),
        (&[], "Response", "90", 0.9, |s| s.response),
        (&["Clock out"], "Offset", "-12.5", -12.5, |s| s.offset_ms),
        (&["Clock out"], "Stop After", "16", 16.0, |s| s.stop_after_bars.into()),
        (&["Notes out"], "Beat Key", "60", 60.0, |s| s.beat_key.into()),
        (&["Notes out"], "Downbeat Key", "72", 72.0, |s| s.downbeat_key.into()),
        (&["Notes out"], "Channel", "10", 10.0, |s| s.channel.into()),
        (&["Audio out"], "Duck Depth", "50 %", 0.5, |s| s.duck_depth),
        (&["Audio out"], "Duck Shape", "25", 0.25, |s| s.duck_shape),
        (&["Audio out", "Output Click"], "Click Level", "-20", -20.0, |s| s.click_level_db),
    ];
    for (way_in, name, text, value, read) in sliders {
        let mut fixture = Fixture::new(Song::default());
        way_in.iter().for_each(|button| fixture.click(button));
        let field = format!("{name} value");
        for (text, key) in [(text, Key::Enter), ("loud", Key::Enter), ("1", Key::Escape)] {
            fixture.type_into(&field, text, key);
            assert!((read(&fixture.settings()) - value).abs() < 1e-3, "{name} after {text}");
        }
        fixture.drag(name, -20.0);
        assert!(read(&fixture.settings()) < value - 1e-3, "{name}");
        fixture.click(name);
        fixture.click(name);
        assert!((read(&fixture.settings()) - read(&Settings::default())).abs() < 1e-3, "{name}");
    }
}

#[test]
fn routes_are_chosen_and_their_problems_are_shown() {
    let mut fixture = Fixture::rock();
    fixture.click("Clock out");
    fixture.click("OSC address");
    fixture.press(Key::H);
    assert!(!fixture.settings().hold, "keys that are typed are not gestures");
    fixture.type_into("OSC address", "the lights", Key::Enter);
    for _ in 0..500 {
        if !fixture.shows("\"the lights\" is not an IP address") {
            std::thread::sleep(Duration::from_millis(10));
            fixture.harness.step();
        }
    }
    assert!(fixture.shows("\"the lights\" is not an IP address"));
    drop(fixture.processor);
    for name in ["MIDI port", "Virtual port"] {
        fixture.harness.get_by_label(name).click();
        fixture.harness.run_steps(3);
    }
    assert_eq!(locked(&fixture.shared.params.routes.0.choices).midi_port, PortChoice::Virtual);
}

#[test]
fn a_setlist_is_made_stepped_and_shown_and_marks_the_project() {
    let mut fixture = Fixture::rock();
    fixture.click("Setlist");
    for bpm in ["60", "240"] {
        fixture.click("Add");
        fixture.type_into("Target BPM", bpm, Key::Enter);
    }
    assert!(fixture.shared.take_changed());
    assert_eq!(fixture.shared.settings().target_tempo.unwrap().0, 220.0);
    fixture.press(Key::P);
    assert!((fixture.play(12.0).unwrap().tempo.0 - 60.0).abs() < 0.1);
    fixture.press(Key::F);
    assert!(fixture.shows("1. New song") && !fixture.shows("Setlist"));
}

#[test]
fn a_pedal_is_taught_to_a_control() {
    let mut fixture = Fixture::new(Song::default().bars(&[], 2, |_| 60.0));
    fixture.click("MIDI in");
    fixture.click("Teach");
    let pulses = [(); 5].map(|()| {
        fixture.processor.receive(0, [0xB0, 64, 127]);
        fixture.processor.receive(1, [0xB0, 64, 0]);
        fixture.play(0.6)
    });
    assert!((pulses[4].unwrap().tempo.0 - 100.0).abs() < 0.1);
}

#[test]
fn troubles_and_tooltips_are_shown() {
    let mut fixture = Fixture::rock();
    fixture.samples[0] = f32::NAN;
    fixture.play(1.0);
    assert!(fixture.shows("NaN"));
    fixture.shared.params.format.set(3);
    fixture.play(5.0);
    assert!(fixture.shows("A newer Tactus") && !fixture.shows("NaN"));
    fixture.harness.get_by_label("Hold").hover();
    fixture.harness.run_steps(60);
    assert!(fixture.shows("Freezes the tempo"));
}

#[test]
fn nothing_is_prepared_for_a_closed_view() {
    let shared = Arc::new(Shared::new(&Settings::default()));
    let mut processor = Processor::start(&shared, RATE_HZ).unwrap();
    for block in Song::of(ROCK, 120.0, 4.0).samples.chunks_mut(512) {
        processor.process(
            Block { main: &mut [block], ..Block::default() },
            HostTime::default(),
            |_, _| {},
        );
    }
    assert!(processor.status().pulse.is_some());
    assert!(locked(&shared.picture).columns.is_empty() && shared.snapshot().status.pulse.is_none());
}

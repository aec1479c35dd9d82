//! Operates the view with a pointer and keys, in front of a real processor.

use egui::{Event, Key, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::params::persist::PersistentField;

use super::*;
use crate::app::instance::Processor;
use crate::app::instance::published::HostTime;
use crate::app::instance::setlist::Songs;
use crate::app::io::routes::port::PortChoice;
use crate::app::plugin::direct_context;
use crate::app::threads::locked;
use crate::engine::Block;
use crate::engine::settings::{Id, Kind, Section, Settings, Speed};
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
        shared.requests.watch();
        let mut processor = Processor::start(&shared, RATE_HZ).unwrap();
        processor.is_offline = true;
        let (mut view, context, viewed) = (View::default(), direct_context(), Arc::clone(&shared));
        let harness = Harness::builder()
            .with_size(vec2(DEFAULT_SIZE.width, DEFAULT_SIZE.height))
            .with_step_dt(0.02)
            .build_ui(move |ui| match ui.ctx().cumulative_pass_nr() {
                0 => theme::apply(ui.ctx()),
                _ => view.show(ui, &viewed, &context.param_setter(), None),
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

    /// Scrolls the page to it first, as a user would.
    fn click(&mut self, name: &str) {
        for _ in 0..30 {
            let (rect, page) = (
                self.harness.get_by_label(name).rect(),
                self.harness.get_by_label("Follow").rect(),
            );
            let last_visible = self.harness.get_by_label("Reset").rect().top() - 2.5 * theme::GAP;
            let is_on_page = rect.left() >= page.left() - 2.0 * page.width()
                && rect.height() < 40.0
                && rect.top() > page.bottom();
            if !is_on_page || rect.bottom() < last_visible {
                break;
            }
            self.harness.event(Event::PointerMoved(page.center_bottom() + vec2(0.0, 25.0)));
            let (unit, phase, modifiers) =
                (egui::MouseWheelUnit::Point, egui::TouchPhase::Move, Default::default());
            self.harness.event(Event::MouseWheel {
                unit,
                delta: vec2(0.0, -60.0),
                source: egui::MouseWheelSource::Unknown,
                phase,
                modifiers,
            });
            self.harness.run_steps(12);
        }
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
        self.harness.query_all_by_label_contains(text).next().is_some()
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
    assert_eq!(fixture.processor.status().state, State::Hold);
    fixture.press(Key::H);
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
    assert!(fixture.shows("Coasting"));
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

/// A fixture that shows the parameter's control.
fn showing(id: Id) -> Fixture {
    let mut fixture = Fixture::new(Song::default());
    let way_in: &[&str] = match (id, id.parameter().section) {
        (Id::DuckDepth | Id::DuckShape, _) => &["Outputs", "Output Duck"],
        (Id::ClickLevelDb, _) => &["Outputs", "Output Click"],
        (Id::ProgramChannel, _) => &["Input", "Program Change"],
        (_, Section::Host | Section::MidiInput) => &["Input"],
        (_, Section::Audio | Section::Clock | Section::Notes) => &["Outputs"],
        _ => &[],
    };
    way_in.iter().for_each(|button| fixture.click(button));
    if matches!(id, Id::TargetRange | Id::TargetNote) {
        fixture.type_into("Target Tempo value", "100", Key::Enter);
    }
    fixture
}

#[test]
fn every_setting_has_a_control_that_sets_it() {
    for &id in Id::ALL.iter().filter(|id| id.parameter().section != Section::Perform) {
        let (parameter, default, mut fixture) =
            (id.parameter(), Settings::default().get(id), showing(id));
        let (name, [min, max]) = (parameter.name, parameter.range());
        let value = if default == max { min.max(max - 1.0) } else { max };
        match parameter.kind {
            Kind::Switch | Kind::Button => fixture.click(name),
            Kind::Choice => {
                fixture.click(&format!("{name} {}", parameter.option_names[value as usize]))
            }
            Kind::Number { .. } | Kind::Whole { .. } => {
                for (text, key) in [
                    (&parameter.text(value)[..], Key::Enter),
                    ("loud", Key::Enter),
                    ("1", Key::Escape),
                ] {
                    fixture.type_into(&format!("{name} value"), text, key);
                }
            }
        }
        assert!((fixture.settings().get(id) - value).abs() < 1e-3, "{name}");
    }
}

#[test]
fn a_slider_drags_says_why_it_refuses_a_value_and_resets() {
    let mut fixture = showing(Id::Response);
    fixture.drag("Response", -20.0);
    assert!(fixture.settings().response < 0.49);
    fixture.click("Response");
    fixture.click("Response");
    assert_eq!(fixture.settings().response, 0.5);
    fixture.type_into("Min Tempo value", "300", Key::Enter);
    assert!(fixture.shows("50") && fixture.settings().min_tempo.0 == 50.0);
}

#[test]
fn routes_are_chosen_and_a_bad_address_is_refused() {
    let mut fixture = Fixture::rock();
    for name in ["Outputs", "Add OSC", "Resolume", "OSC 1 address"] {
        fixture.click(name);
    }
    fixture.press(Key::H);
    assert!(!fixture.settings().hold, "keys that are typed are not gestures");
    fixture.press(Key::Escape);
    fixture.type_into("OSC 1 address", "the lights", Key::Enter);
    assert!(fixture.shows("the lights"));
    let choices = &Arc::clone(&fixture.shared.params.routes.0).choices;
    assert!(locked(choices).osc_address.starts_with("127.0.0.1:7000 resolume"));
    fixture.click("Remove OSC 1");
    assert_eq!(locked(choices).osc_address, "");
    drop(fixture.processor);
    for name in ["MIDI port", "Virtual port"] {
        fixture.harness.get_by_label(name).click();
        fixture.harness.run_steps(3);
    }
    assert_eq!(locked(choices).midi_port, PortChoice::Virtual);
}

#[test]
fn a_setlist_is_pasted_edited_undone_stepped_and_shown_and_marks_the_project() {
    let mut fixture = Fixture::rock();
    fixture.click("Setlist");
    fixture.harness.event(Event::Paste("Slow one\t60\nFast one\t180\nEncore\t120\n".into()));
    fixture.harness.run_steps(2);
    fixture.click("Add to the list");
    assert!(fixture.shared.params.take_changed());
    let names = |fixture: &Fixture| {
        fixture
            .shared
            .params
            .setlist
            .songs()
            .songs
            .into_iter()
            .map(|song| song.name)
            .collect::<Vec<_>>()
    };
    fixture.click("Remove song 1");
    assert_eq!(names(&fixture), ["Fast one", "Encore"]);
    fixture.click("Undo");
    assert_eq!(names(&fixture), ["Slow one", "Fast one", "Encore"]);
    fixture.click("Go to song 2");
    assert_eq!(fixture.shared.settings().target_tempo.unwrap().0, 180.0);
    fixture.press(Key::P);
    assert!((fixture.play(12.0).unwrap().tempo.0 - 60.0).abs() < 0.1);
    fixture.press(Key::F);
    assert!(
        fixture.shows("1. Slow one")
            && fixture.shows("Next: 2. Fast one")
            && !fixture.shows("Setlist")
    );
}

#[test]
fn the_transport_is_stopped_by_key_and_started_by_button() {
    let mut fixture = Fixture::rock();
    fixture.play(12.0);
    fixture.harness.get_by_label("Running");
    fixture.press(Key::S);
    fixture.play(4.0);
    assert!(fixture.shows("Stopped") && fixture.shows("Locked"));
    fixture.click("Start/Stop");
    fixture.play(2.1);
    fixture.harness.get_by_label("Running");
}

#[test]
fn a_pedal_is_taught_to_a_control() {
    let mut fixture = Fixture::new(Song::default().bars(&[], 2, |_| 60.0));
    fixture.click("Input");
    fixture.click("Teach Tap");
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
    fixture.shared.params.format.set(crate::app::instance::state::FORMAT + 1);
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
    assert!(
        locked(&shared.published.picture).columns.is_empty()
            && shared.published.snapshot().status.pulse.is_none()
    );
}

#[test]
fn a_list_is_shown_as_it_was_read_and_a_column_is_put_right_before_it_is_taken() {
    let mut fixture = Fixture::rock();
    fixture.click("Setlist");
    fixture.harness.event(Event::Paste("Song\tSpeed\nSlow one\t60\n".into()));
    fixture.harness.run_steps(2);
    assert!(fixture.shows("Slow one") && fixture.shared.params.setlist.songs().songs.is_empty());
    for name in ["2. Speed", "Tempo", "Add to the list"] {
        fixture.harness.get_by_label(name).click();
        fixture.harness.run_steps(3);
    }
    assert_eq!(fixture.shared.params.setlist.songs().songs[0].target_bpm, 60.0);
}

#[test]
fn teaching_is_cancelled_by_escape_takes_a_key_and_says_what_it_took() {
    let mut fixture = Fixture::rock();
    let tread = |fixture: &mut Fixture| {
        fixture.processor.receive(0, [0xB0, 64, 127]);
        fixture.play(0.2);
    };
    for name in ["Input", "Teach Hold"] {
        fixture.click(name);
    }
    tread(&mut fixture);
    fixture.click("Teach Standby");
    fixture.press(Key::Escape);
    tread(&mut fixture);
    assert!(fixture.shared.settings().hold);
    fixture.click("Teach Standby");
    tread(&mut fixture);
    assert!(fixture.shows("taken from Hold"));
    fixture.click("Teach Standby");
    for _ in 0..2 {
        fixture.press(Key::ArrowRight);
    }
    assert!(fixture.shared.settings().standby);
}

#[test]
fn a_letter_works_with_caps_lock_on_and_acts_once_while_it_is_held() {
    let mut fixture = Fixture::rock();
    for _ in 0..4 {
        fixture.harness.event(Event::Text("H".into()));
        fixture.harness.run_steps(2);
        assert!(fixture.shared.settings().hold);
    }
}

#[test]
fn start_with_no_tempo_says_so() {
    let mut fixture = Fixture::new(Song::default().bars(&[], 2, |_| 60.0));
    fixture.press(Key::S);
    fixture.play(0.3);
    assert!(fixture.shows("Start needs a tempo"));
}

impl Fixture {
    #[track_caller]
    fn wait_for(&mut self, text: &str) {
        for _ in 0..3000 {
            self.harness.run_steps(2);
            if self.shows(text) {
                return;
            }
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        panic!("\"{text}\" is not shown");
    }

    /// In a map, which has no pages to scroll.
    fn click_in_map(&mut self, name: &str) {
        self.wait_for(name);
        self.harness.get_by_label(name).click();
        self.harness.run_steps(3);
    }
}

#[test]
fn a_song_is_learned_by_listening_and_then_followed() {
    let take = |song: Song, bpm: f64| {
        let roots = [33, 38, 40, 36, 29, 31, 34, 32, 30, 37, 39, 35];
        roots.iter().fold(song, |song, &root| song.band_bar(ROCK, root, |_| bpm)).bars(
            &[],
            6,
            |_| bpm,
        )
    };
    let mut fixture = Fixture::new(take(take(Song::default(), 120.0), 126.0));
    fixture.shared.params.setlist.set(Songs { songs: vec![Default::default()], current: 1 });
    for name in ["Setlist", "More of song 1", "Learn by listening"] {
        fixture.click(name);
    }
    fixture.play(30.0);
    fixture.click("Learn by listening");
    fixture.click_in_map("Save to the song");
    fixture.wait_for("at 120 BPM");
    fixture.play(21.0);
    assert_eq!(fixture.processor.status().location.and_then(|(_, bar)| bar), Some(8));
}

#[test]
fn the_timeline_is_shown_halved_forgotten_and_brought_back() {
    let mut fixture = Fixture::new(Song::default());
    let state: serde_json::Value =
        serde_json::from_str(include_str!("../../../tests/fixtures/state-format-4.json")).unwrap();
    let map = serde_json::from_str(state["fields"]["timeline"].as_str().unwrap()).unwrap();
    fixture.shared.params.timeline.set(map);
    fixture.click("Timeline");
    fixture.wait_for("240.0 BPM");
    fixture.click_in_map("Half");
    fixture.wait_for(": 60.0 BPM");
    fixture.click_in_map("Forget");
    fixture.wait_for("Nothing is known yet");
    fixture.click_in_map("Undo");
    fixture.wait_for(": 60.0 BPM");
    assert!(fixture.shared.params.take_changed());
}

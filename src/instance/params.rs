//! The host's parameters. Their `id`s and ranges are in users' projects and must not change.

use std::sync::Arc;

use nice_plug::prelude::*;

use super::pedals::Pedals;
use super::setlist::Setlist;
use super::state::{SavedFormat, SavedRoutes};
use crate::settings::{
    Division, ListenTo, Metre, MidiSettings, Output, Pads, Settings, Speed, SyncRate,
};
use crate::units::Bpm;

/// The bottom of Target Tempo's range, which stands for no target.
const NO_TARGET_BPM: f32 = 49.0;

#[derive(Params)]
pub struct TactusParams {
    #[persist = "format"]
    pub format: SavedFormat,
    #[persist = "routes"]
    pub routes: SavedRoutes,
    #[persist = "pedals"]
    pub pedals: Pedals,
    #[persist = "setlist"]
    pub setlist: Setlist,

    #[id = "output"]
    pub output: EnumParam<Output>,
    #[id = "tap"]
    pub tap: BoolParam,
    #[id = "speed"]
    pub speed: EnumParam<Speed>,
    #[id = "off_beat"]
    pub off_beat: BoolParam,
    #[id = "one"]
    pub one: BoolParam,
    #[id = "hold"]
    pub hold: BoolParam,
    #[id = "reset"]
    pub reset: BoolParam,

    #[id = "min_bpm"]
    pub min_tempo: FloatParam,
    #[id = "max_bpm"]
    pub max_tempo: FloatParam,
    #[id = "metre"]
    pub metre: EnumParam<Metre>,
    #[id = "response"]
    pub response: FloatParam,
    #[id = "host_hint"]
    pub host_hint: BoolParam,
    #[id = "listen_to"]
    pub listen_to: EnumParam<ListenTo>,
    #[id = "keep_running"]
    pub keep_running: BoolParam,
    #[id = "stop_after"]
    pub stop_after_bars: IntParam,

    #[id = "clock"]
    pub clock: BoolParam,
    #[id = "offset"]
    pub offset_ms: FloatParam,
    #[id = "channel"]
    pub channel: IntParam,
    #[id = "beat_notes"]
    pub beat_notes: BoolParam,
    #[id = "beat_key"]
    pub beat_key: IntParam,
    #[id = "downbeat_notes"]
    pub downbeat_notes: BoolParam,
    #[id = "downbeat_key"]
    pub downbeat_key: IntParam,
    #[id = "tempo_cc"]
    pub tempo_cc: BoolParam,
    #[id = "beat_cc"]
    pub beat_cc: BoolParam,
    #[id = "bar_cc"]
    pub bar_cc: BoolParam,

    #[id = "division"]
    pub division: EnumParam<Division>,
    #[id = "follow_swing"]
    pub follow_swing: BoolParam,
    #[id = "duck_depth"]
    pub duck_depth: FloatParam,
    #[id = "duck_shape"]
    pub duck_shape: FloatParam,
    #[id = "click_level"]
    pub click_level_db: FloatParam,

    // Some hosts store a parameter by its index, so new ones go last.
    #[id = "target_bpm"]
    pub target_tempo: FloatParam,
    #[id = "target_range"]
    pub target_range: FloatParam,
    #[id = "nudge_earlier"]
    pub nudge_earlier: BoolParam,
    #[id = "nudge_later"]
    pub nudge_later: BoolParam,
    #[id = "three_halves"]
    pub three_halves: BoolParam,
    #[id = "two_thirds"]
    pub two_thirds: BoolParam,
    #[id = "count_in"]
    pub count_in_bars: IntParam,
    #[id = "phrase"]
    pub phrase_bars: IntParam,
    #[id = "phrase_key"]
    pub phrase_key: IntParam,
    #[id = "pads"]
    pub pads: EnumParam<Pads>,
    #[id = "sync"]
    pub sync: EnumParam<SyncRate>,
    #[id = "next_song"]
    pub next_song: BoolParam,
    #[id = "previous_song"]
    pub previous_song: BoolParam,
    #[id = "lead_host"]
    pub lead_host: BoolParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
}

impl TactusParams {
    /// `initial` gives the defaults.
    pub fn new(initial: &Settings) -> Self {
        let float = |name, value, min, max, step, unit| {
            FloatParam::new(name, value, FloatRange::Linear { min, max })
                .with_step_size(step)
                .with_unit(unit)
        };
        let tempo = |name, tempo: Bpm| float(name, tempo.0 as f32, 50.0, 220.0, 1.0, " BPM");
        let as_percent = |param: FloatParam| {
            param
                .with_value_to_string(formatters::v2s_f32_percentage(0))
                .with_string_to_value(formatters::s2v_f32_percentage())
        };
        let percent = |name, value| as_percent(float(name, value, 0.0, 1.0, 0.01, " %"));
        let int = |name, value: u8, min, max| {
            IntParam::new(name, value.into(), IntRange::Linear { min, max })
        };
        let bars = |name, value, max| {
            int(name, value, 0, max)
                .with_value_to_string(Arc::new(|bars| match bars {
                    0 => "Off".into(),
                    1 => "1 bar".into(),
                    bars => format!("{bars} bars"),
                }))
                .with_string_to_value(Arc::new(|text| number_or_off(text).map(|bars| bars as i32)))
        };
        let target_bpm = initial.target_tempo.map_or(NO_TARGET_BPM, |tempo| tempo.0 as f32);
        let midi = &initial.midi;
        Self {
            format: SavedFormat::default(),
            routes: SavedRoutes(Arc::default()),
            pedals: Pedals::default(),
            setlist: Setlist::default(),
            output: EnumParam::new("Output", initial.output),
            tap: BoolParam::new("Tap", false),
            speed: EnumParam::new("Speed", initial.speed),
            off_beat: BoolParam::new("Off-beat", initial.off_beat),
            one: BoolParam::new("This Is The One", false),
            hold: BoolParam::new("Hold", initial.hold),
            reset: BoolParam::new("Reset", false),
            min_tempo: tempo("Min Tempo", initial.min_tempo),
            max_tempo: tempo("Max Tempo", initial.max_tempo),
            metre: EnumParam::new("Metre", initial.metre),
            response: percent("Response", initial.response),
            host_hint: BoolParam::new("Host Tempo Hint", initial.host_hint),
            listen_to: EnumParam::new("Listen To", initial.listen_to),
            keep_running: BoolParam::new("Keep Running", initial.keep_running),
            stop_after_bars: int("Stop After", initial.stop_after_bars, 1, 32).with_unit(" bars"),
            clock: BoolParam::new("MIDI Clock", midi.clock),
            offset_ms: float("Offset", midi.offset_ms, -250.0, 250.0, 0.1, " ms"),
            channel: int("Channel", midi.channel, 1, 16),
            beat_notes: BoolParam::new("Beat Notes", midi.beat_notes),
            beat_key: int("Beat Key", midi.beat_key, 0, 127),
            downbeat_notes: BoolParam::new("Downbeat Notes", midi.downbeat_notes),
            downbeat_key: int("Downbeat Key", midi.downbeat_key, 0, 127),
            tempo_cc: BoolParam::new("Tempo CC", midi.tempo_cc),
            beat_cc: BoolParam::new("Beat Phase CC", midi.beat_cc),
            bar_cc: BoolParam::new("Bar Phase CC", midi.bar_cc),
            division: EnumParam::new("Division", initial.division),
            follow_swing: BoolParam::new("Follow Swing", initial.follow_swing),
            duck_depth: percent("Duck Depth", initial.duck_depth),
            duck_shape: percent("Duck Shape", initial.duck_shape),
            click_level_db: float("Click Level", initial.click_level_db, -40.0, 0.0, 0.1, " dB"),
            target_tempo: float("Target Tempo", target_bpm, NO_TARGET_BPM, 220.0, 1.0, "")
                .with_value_to_string(Arc::new(|bpm| match bpm > NO_TARGET_BPM {
                    true => format!("{bpm:.0} BPM"),
                    false => "Off".into(),
                }))
                .with_string_to_value(Arc::new(number_or_off)),
            target_range: as_percent(float(
                "Target Range",
                initial.target_range,
                0.01,
                0.25,
                0.01,
                " %",
            )),
            nudge_earlier: BoolParam::new("Nudge Earlier", false),
            nudge_later: BoolParam::new("Nudge Later", false),
            three_halves: BoolParam::new("Times 3/2", false),
            two_thirds: BoolParam::new("Times 2/3", false),
            count_in_bars: bars("Count-in", initial.count_in_bars, 2),
            phrase_bars: bars("Phrase", initial.phrase_bars, 32),
            phrase_key: int("Phrase Key", midi.phrase_key, 0, 127),
            pads: EnumParam::new("Hear Notes", initial.pads),
            sync: EnumParam::new("Audio Sync", initial.sync),
            next_song: BoolParam::new("Next Song", false),
            previous_song: BoolParam::new("Previous Song", false),
            lead_host: BoolParam::new("Lead Host", initial.lead_host),
            bypass: BoolParam::new("Bypass", initial.bypass).make_bypass(),
        }
    }

    pub fn settings(&self) -> Settings {
        // A host's broken automation can hand over NaN.
        let float = |param: &FloatParam| {
            if param.value().is_finite() { param.value() } else { param.default_plain_value() }
        };
        let target_bpm = float(&self.target_tempo);
        Settings {
            listen_to: self.listen_to.value(),
            min_tempo: Bpm(float(&self.min_tempo).into()),
            max_tempo: Bpm(float(&self.max_tempo).into()),
            metre: self.metre.value(),
            response: float(&self.response),
            host_hint: self.host_hint.value(),
            target_tempo: (target_bpm > NO_TARGET_BPM).then_some(Bpm(target_bpm.into())),
            target_range: float(&self.target_range),
            pads: self.pads.value(),
            nudge_earlier: self.nudge_earlier.value(),
            nudge_later: self.nudge_later.value(),
            count_in_bars: self.count_in_bars.value() as u8,
            phrase_bars: self.phrase_bars.value() as u8,
            lead_host: self.lead_host.value(),
            sync: self.sync.value(),
            bypass: self.bypass.value(),
            speed: self.speed.value(),
            off_beat: self.off_beat.value(),
            hold: self.hold.value(),
            keep_running: self.keep_running.value(),
            stop_after_bars: self.stop_after_bars.value() as u8,
            midi: MidiSettings {
                clock: self.clock.value(),
                offset_ms: float(&self.offset_ms),
                channel: self.channel.value() as u8,
                beat_notes: self.beat_notes.value(),
                beat_key: self.beat_key.value() as u8,
                downbeat_notes: self.downbeat_notes.value(),
                downbeat_key: self.downbeat_key.value() as u8,
                phrase_key: self.phrase_key.value() as u8,
                tempo_cc: self.tempo_cc.value(),
                beat_cc: self.beat_cc.value(),
                bar_cc: self.bar_cc.value(),
            },
            output: self.output.value(),
            division: self.division.value(),
            follow_swing: self.follow_swing.value(),
            duck_depth: float(&self.duck_depth),
            duck_shape: float(&self.duck_shape),
            click_level_db: float(&self.click_level_db),
        }
    }
}

/// The number that `text` starts with, or 0 for "Off".
fn number_or_off(text: &str) -> Option<f32> {
    let word = text.split_whitespace().next()?;
    if word.eq_ignore_ascii_case("off") { Some(0.0) } else { word.parse().ok() }
}

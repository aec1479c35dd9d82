//! Lists every parameter. To add one, add a row at the end, use its field, and add its row to
//! `docs/parameters.md`.

use super::Gesture;
use super::choices::*;
use super::control::Action::{Choose, Perform, StepSong, Toggle, WhileHeld};
use super::parameter::Flag::{Takes, TakesPercent, TurnsOff, TurnsOn};
use super::parameter::Kind::{Button, Choice, Number, Switch, Whole};
use super::parameter::{Kind, NO_TEMPO_BPM, Parameter, Section, Unit, Value, ValueVisitor};
use crate::tracker::units::Bpm;

/// A row is its help, then `Id field: Type = default, Parameter`.
macro_rules! parameters {
    ($($(#[doc = $help:literal])* $id:ident $field:ident: $type:ty = $default:expr, $parameter:expr;)*) => {
        /// The value of every parameter.
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub struct Settings {
            $($(#[doc = $help])* pub $field: $type,)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($field: $default,)* }
            }
        }

        impl Settings {
            pub fn from_fn(mut value_of: impl FnMut(Id) -> f64) -> Self {
                Self { $($field: Value::from_number(value_of(Id::$id)),)* }
            }

            pub fn get(&self, id: Id) -> f64 {
                match id {
                    $(Id::$id => self.$field.to_number(),)*
                }
            }

            pub fn set(&mut self, id: Id, value: f64) {
                match id {
                    $(Id::$id => self.$field = Value::from_number(value),)*
                }
            }
        }

        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub enum Id {
            $($id,)*
        }

        impl Id {
            pub const ALL: &[Self] = &[$(Self::$id,)*];

            pub fn parameter(self) -> &'static Parameter {
                static TABLE: &[Parameter] = &[$(Parameter {
                    help: concat!($($help),*).trim_ascii(),
                    option_ids: <$type>::IDS,
                    option_names: <$type>::NAMES,
                    ..$parameter
                },)*];
                &TABLE[self as usize]
            }

            pub fn visit_type<V: ValueVisitor>(self, visitor: V) -> V::Output {
                match self {
                    $(Self::$id => visitor.visit::<$type>(),)*
                }
            }
        }
    };
}

const TEMPO: Kind = Number { min: 50.0, max: 220.0, step: 1.0 };
const SHARE: Kind = Number { min: 0.0, max: 1.0, step: 0.01 };
const KEY: Kind = Whole { min: 0, max: 127 };

// Some hosts store a parameter by its index, so the order must not change.
parameters! {
    /// What the main output carries.
    Output output: Output = Output::Thru,
        Parameter::new("output", "Output", Section::Audio, Choice).flag(Takes("output"));
    /// Three or more taps set the tempo and the beat, even in silence. Tracking goes on from them.
    Tap tap: bool = false,
        Parameter::new("tap", "Tap", Section::Perform, Button).pedal("tap", Perform(Gesture::Tap));
    /// Runs the clock at half or twice the tracked tempo.
    Speed speed: Speed = Speed::Normal,
        Parameter::new("speed", "Speed", Section::Perform, Choice).flag(Takes("speed"))
            .pedal("half", Choose(Speed::Half as u8)).pedal("double", Choose(Speed::Double as u8));
    /// Moves the beat by half a beat.
    OffBeat off_beat: bool = false,
        Parameter::new("off_beat", "Off-beat", Section::Perform, Switch).flag(TurnsOn("off-beat"))
            .pedal("off-beat", Toggle);
    /// Makes the nearest beat the first of the bar, until a reset or a stop.
    One one: bool = false,
        Parameter::new("one", "This Is The One", Section::Perform, Button)
            .pedal("one", Perform(Gesture::One));
    /// Freezes the tempo, so that the clock runs on whatever is played.
    Hold hold: bool = false,
        Parameter::new("hold", "Hold", Section::Perform, Switch).pedal("hold", Toggle);
    /// Forgets the music and listens afresh. The clock runs on meanwhile.
    Reset reset: bool = false,
        Parameter::new("reset", "Reset", Section::Perform, Button)
            .pedal("reset", Perform(Gesture::Reset));
    /// The slowest tempo to look for. Slower music is followed at double.
    MinTempo min_tempo: Bpm = Bpm(50.0),
        Parameter::new("min_bpm", "Min Tempo", Section::Tempo, TEMPO).unit(Unit::Bpm)
            .flag(Takes("min-bpm"));
    /// The fastest tempo to look for. Faster music is followed at half.
    MaxTempo max_tempo: Bpm = Bpm(220.0),
        Parameter::new("max_bpm", "Max Tempo", Section::Tempo, TEMPO).unit(Unit::Bpm)
            .flag(Takes("max-bpm"));
    /// The beats in a bar. 6/8 has 2, and 12/8 has 4.
    Metre metre: Metre = Metre::Auto,
        Parameter::new("metre", "Metre", Section::Tempo, Choice).flag(Takes("metre"));
    /// Leans toward a steady machine (low) or a free player (high). It seldom needs changing.
    Response response: f32 = 0.5,
        Parameter::new("response", "Response", Section::Tempo, SHARE).unit(Unit::Percent)
            .flag(Takes("response"));
    /// Prefers tempi near the host's.
    HostHint host_hint: bool = false,
        Parameter::new("host_hint", "Host Tempo Hint", Section::Host, Switch);
    /// Which input is tracked. Auto takes the sidechain once that has carried sound.
    ListenTo listen_to: ListenTo = ListenTo::Auto,
        Parameter::new("listen_to", "Listen To", Section::Host, Choice);
    /// Keeps the clock running when the music stops.
    KeepRunning keep_running: bool = false,
        Parameter::new("keep_running", "Keep Running", Section::Song, Switch)
            .flag(TurnsOn("keep-running"));
    /// When the music stops, the clock runs on for this many bars.
    StopAfterBars stop_after_bars: u8 = 4,
        Parameter::new("stop_after", "Stop After", Section::Song, Whole { min: 1, max: 32 })
            .unit(Unit::Bars).flag(Takes("stop-after"));
    /// Sends MIDI clock, with Start, Stop and Song Position.
    Clock clock: bool = true,
        Parameter::new("clock", "MIDI Clock", Section::Clock, Switch).flag(TurnsOff("no-clock"));
    /// Moves MIDI, OSC and Link later. Go negative to make up for a follower that lags.
    OffsetMs offset_ms: f32 = 0.0,
        Parameter::new("offset", "Offset", Section::Clock, Number { min: -250.0, max: 250.0, step: 0.1 })
            .unit(Unit::Milliseconds).flag(Takes("offset"));
    /// The MIDI channel of notes and controllers.
    Channel channel: u8 = 16,
        Parameter::new("channel", "Channel", Section::Notes, Whole { min: 1, max: 16 })
            .flag(Takes("channel"));
    /// Sends a note on each beat.
    BeatNotes beat_notes: bool = true,
        Parameter::new("beat_notes", "Beat Notes", Section::Notes, Switch).flag(TurnsOff("no-notes"));
    /// The number of the note on each beat.
    BeatKey beat_key: u8 = 36,
        Parameter::new("beat_key", "Beat Key", Section::Notes, KEY);
    /// Sends a second note on each downbeat.
    DownbeatNotes downbeat_notes: bool = true,
        Parameter::new("downbeat_notes", "Downbeat Notes", Section::Notes, Switch)
            .flag(TurnsOff("no-notes"));
    /// The number of the note on each downbeat.
    DownbeatKey downbeat_key: u8 = 37,
        Parameter::new("downbeat_key", "Downbeat Key", Section::Notes, KEY);
    /// Sends the tempo on each beat, as CC 20 and CC 52.
    TempoCc tempo_cc: bool = true,
        Parameter::new("tempo_cc", "Tempo CC", Section::Notes, Switch).flag(TurnsOff("no-cc"));
    /// Sends CC 21, rising over each beat.
    BeatCc beat_cc: bool = true,
        Parameter::new("beat_cc", "Beat Phase CC", Section::Notes, Switch).flag(TurnsOff("no-cc"));
    /// Sends CC 22, rising over each bar.
    BarCc bar_cc: bool = true,
        Parameter::new("bar_cc", "Bar Phase CC", Section::Notes, Switch).flag(TurnsOff("no-cc"));
    /// How often the ducker and the trigger fire.
    Division division: Division = Division::Beat,
        Parameter::new("division", "Division", Section::Audio, Choice).flag(Takes("division"));
    /// Puts eighths and sixteenths where the music has them.
    FollowSwing follow_swing: bool = false,
        Parameter::new("follow_swing", "Follow Swing", Section::Audio, Switch)
            .flag(TurnsOn("follow-swing"));
    /// How far the ducker dips the sound.
    DuckDepth duck_depth: f32 = 0.8,
        Parameter::new("duck_depth", "Duck Depth", Section::Audio, SHARE).unit(Unit::Percent)
            .flag(Takes("depth"));
    /// From a short dip (low) to a long swell (high).
    DuckShape duck_shape: f32 = 0.5,
        Parameter::new("duck_shape", "Duck Shape", Section::Audio, SHARE).unit(Unit::Percent)
            .flag(Takes("shape"));
    /// The level of the accented click.
    ClickLevelDb click_level_db: f32 = -9.0,
        Parameter::new("click_level", "Click Level", Section::Audio, Number { min: -40.0, max: 0.0, step: 0.1 })
            .unit(Unit::Decibels).flag(Takes("click-level"));
    /// The song is about this fast. It takes the place of Min Tempo and Max Tempo.
    TargetTempo target_tempo: Option<Bpm> = None,
        Parameter::new("target_bpm", "Target Tempo", Section::Tempo, Number { min: NO_TEMPO_BPM, max: 220.0, step: 1.0 })
            .unit(Unit::BpmOrOff).flag(Takes("target"));
    /// How far from the target the tempo may be.
    TargetRange target_range: f32 = 0.08,
        Parameter::new("target_range", "Target Range", Section::Tempo, Number { min: 0.01, max: 0.25, step: 0.01 })
            .unit(Unit::Percent).flag(TakesPercent("target-range"));
    /// Moves the beat earlier by 50 ms for each second that it is held.
    NudgeEarlier nudge_earlier: bool = false,
        Parameter::new("nudge_earlier", "Nudge Earlier", Section::Perform, Switch)
            .pedal("nudge-earlier", WhileHeld);
    /// Moves the beat later by 50 ms for each second that it is held.
    NudgeLater nudge_later: bool = false,
        Parameter::new("nudge_later", "Nudge Later", Section::Perform, Switch)
            .pedal("nudge-later", WhileHeld);
    /// Follows three beats where there are now two.
    ThreeHalves three_halves: bool = false,
        Parameter::new("three_halves", "Times 3/2", Section::Perform, Button)
            .pedal("three-halves", Perform(Gesture::Scale(3.0 / 2.0)));
    /// Follows two beats where there are now three.
    TwoThirds two_thirds: bool = false,
        Parameter::new("two_thirds", "Times 2/3", Section::Perform, Button)
            .pedal("two-thirds", Perform(Gesture::Scale(2.0 / 3.0)));
    /// The bars of sticks, hi-hat, numbers or taps before the band comes in. Start waits for the band.
    CountInBars count_in_bars: u8 = 0,
        Parameter::new("count_in", "Count-in", Section::Song, Whole { min: 0, max: 2 })
            .unit(Unit::BarsOrOff).flag(Takes("count-in"));
    /// Counts phrases of this many bars, and marks each with a note and an OSC message.
    PhraseBars phrase_bars: u8 = 0,
        Parameter::new("phrase", "Phrase", Section::Song, Whole { min: 0, max: 32 })
            .unit(Unit::BarsOrOff).flag(Takes("phrase"));
    /// The number of the note that starts each phrase.
    PhraseKey phrase_key: u8 = 38,
        Parameter::new("phrase_key", "Phrase Key", Section::Notes, KEY).flag(Takes("phrase-key"));
    /// Hears notes from drum pads or triggers as a drum kit, with the audio or in its place.
    Pads pads: Pads = Pads::Off,
        Parameter::new("pads", "Hear Notes", Section::MidiInput, Choice).flag(Takes("hear-notes"));
    /// Replaces the output with this many pulses a beat on the left, and a run gate on the right.
    Sync sync: SyncRate = SyncRate::Off,
        Parameter::new("sync", "Audio Sync", Section::Audio, Choice).flag(Takes("sync"));
    /// Goes to the next song of the setlist.
    NextSong next_song: bool = false,
        Parameter::new("next_song", "Next Song", Section::Perform, Button)
            .pedal("next-song", StepSong(1));
    /// Goes to the song before.
    PreviousSong previous_song: bool = false,
        Parameter::new("previous_song", "Previous Song", Section::Perform, Button)
            .pedal("previous-song", StepSong(-1));
    /// Asks the host to take this tempo and metre. Only some CLAP hosts can.
    LeadHost lead_host: bool = false,
        Parameter::new("lead_host", "Lead Host", Section::Host, Switch);
    /// Passes the audio untouched, and keeps tracking.
    Bypass bypass: bool = false,
        Parameter::new("bypass", "Bypass", Section::Perform, Switch);
    /// Stops the followers at once, or starts them on the next one. In silence it starts them at the target tempo.
    StartStop start_stop: bool = false,
        Parameter::new("start_stop", "Start/Stop", Section::Perform, Button)
            .pedal("start-stop", Perform(Gesture::StartStop));
    /// How a follower is moved to a new bar line. Choose Restart for a follower that ignores Song Position.
    Realign realign: Realign = Realign::SongPosition,
        Parameter::new("realign", "When The Bar Moves", Section::Clock, Choice).flag(Takes("realign"));
    /// Lets Program Change choose the song. Program 0 is the first.
    ProgramChange program_change: bool = false,
        Parameter::new("program_change", "Program Change", Section::MidiInput, Switch)
            .flag(TurnsOn("program-change"));
    /// The MIDI channel on which Program Change is heard.
    ProgramChannel program_channel: u8 = 0,
        Parameter::new("program_channel", "Program Channel", Section::MidiInput, Whole { min: 0, max: 16 })
            .unit(Unit::ChannelOrAny).flag(Takes("program-channel"));
    /// The MIDI ticks in a beat. A sequencer in 6/8 or 12/8 expects 36 for each dotted quarter.
    Ticks ticks: Ticks = Ticks::TwentyFour,
        Parameter::new("ticks", "Ticks A Beat", Section::Clock, Choice).flag(Takes("ticks"));
    /// Assumes that the host is rendering when audio arrives much faster than real time.
    DetectRenders detect_renders: bool = true,
        Parameter::new("detect_renders", "Detect Renders", Section::Host, Switch);
    /// Lets nothing start the followers: no count, no music and no Start. A song that is running plays on.
    Standby standby: bool = false,
        Parameter::new("standby", "Standby", Section::Perform, Switch).flag(TurnsOn("standby"))
            .pedal("standby", Toggle);
    /// With a count-in set, only a count or Start starts the followers. Turn it off to let music start them too.
    WaitsForCount waits_for_count: bool = true,
        Parameter::new("wait_for_count", "Wait For Count", Section::Song, Switch)
            .flag(TurnsOff("no-wait-for-count"));
    /// In 6/8, 9/8 and 12/8, the note that Target Tempo counts. The beat is the dotted quarter.
    TargetNote target_note: TargetNote = TargetNote::Beat,
        Parameter::new("target_note", "Target Counts", Section::Tempo, Choice).flag(Takes("target-note"));
    /// Which side of a stereo input is tracked. Choose one if the other has timecode or a guide.
    InputSide input_side: InputSide = InputSide::Both,
        Parameter::new("input_side", "Listen On", Section::Tempo, Choice).flag(Takes("listen-on"));
    /// Sends each section's own message, on its first beat.
    SectionCues sends_cues: bool = true,
        Parameter::new("section_cues", "Section Cues", Section::Learned, Switch).flag(TurnsOff("no-cues"));
    /// Moves a sequencer to the bar that the band is in, with Song Position.
    FollowsForm follows_form: bool = true,
        Parameter::new("follow_form", "Follow The Form", Section::Learned, Switch)
            .flag(TurnsOff("no-follow-form"));
    /// Stops the followers just after the song's last hit.
    StopsWithSong stops_with_song: bool = true,
        Parameter::new("stop_with_song", "Stop With The Song", Section::Learned, Switch)
            .flag(TurnsOff("no-stop-with-song"));
    /// Makes the song that is heard the setlist's live song.
    SelectsSong selects_song: bool = false,
        Parameter::new("select_song", "Select The Song", Section::Learned, Switch);
    /// Learns the beats along the host's timeline as it plays, and from then on plays them exactly.
    RemembersTimeline remembers_timeline: bool = true,
        Parameter::new("remember_timeline", "Remember Timeline", Section::Host, Switch);
}

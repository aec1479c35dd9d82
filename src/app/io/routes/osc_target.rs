//! Reads and writes where OSC goes and what it says there, as one line of text. The line is the same
//! on the command line and in a project.
//!
//! Targets are separated by `;`. Each is an address, then maybe a preset, then maybe settings:
//! `127.0.0.1:7000 resolume offset=-40; lights.local:9000 tempo=/bpm`.

use std::fmt;

use crate::engine::settings::typed_number;

pub const MAX_OFFSET_MS: f32 = 250.0;

/// An empty path sends nothing. Text after a `#` in a path is sent in place of its numbers, with a
/// space at each `_`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct OscSettings {
    pub beat: String,
    pub downbeat: String,
    pub phrase: String,
    pub tempo: String,
    pub start: String,
    pub stop: String,
    pub song: String,
    pub section: String,
    /// Maps a range of BPM to 0 to 1.
    pub scale: String,
    /// A string in place of the tempo's number, with the tempo at `{}` and a space at each `_`.
    pub text: String,
    /// In milliseconds.
    pub offset: String,
}

const PATH_COUNT: usize = 8;

impl OscSettings {
    /// Each with its key, the paths first.
    pub fn fields(&mut self) -> [(&'static str, &mut String); 11] {
        [
            ("beat", &mut self.beat),
            ("downbeat", &mut self.downbeat),
            ("phrase", &mut self.phrase),
            ("tempo", &mut self.tempo),
            ("start", &mut self.start),
            ("stop", &mut self.stop),
            ("song", &mut self.song),
            ("section", &mut self.section),
            ("scale", &mut self.scale),
            ("text", &mut self.text),
            ("offset", &mut self.offset),
        ]
    }

    /// Returns whether `word` is a `key=value` with a known key.
    fn take(&mut self, word: &str) -> bool {
        let (key, value) = word.split_once('=').unwrap_or_default();
        let field = self.fields().into_iter().find(|(known, _)| *known == key);
        field.map(|(_, field)| *field = value.into()).is_some()
    }
}

#[derive(Debug, PartialEq)]
pub struct Preset {
    pub id: &'static str,
    pub name: &'static str,
    /// Where the receiver listens unless it is told otherwise.
    pub port: u16,
    /// Its buttons stay down until they are sent 0.
    pub needs_release: bool,
    settings: &'static str,
}

pub static PRESETS: [Preset; 3] = [
    Preset {
        id: "tactus",
        name: "Any program",
        port: 9000,
        needs_release: false,
        settings: "beat=/tactus/beat downbeat=/tactus/downbeat phrase=/tactus/phrase tempo=/tactus/bpm \
            start=/tactus/start stop=/tactus/stop song=/tactus/song section=/tactus/section",
    },
    Preset {
        id: "resolume",
        name: "Resolume",
        port: 7000,
        needs_release: true,
        settings: "downbeat=/composition/tempocontroller/resync phrase=/composition/connectnextcolumn \
            tempo=/composition/tempocontroller/tempo scale=20..500",
    },
    Preset {
        id: "grandma3",
        name: "grandMA3",
        port: 8000,
        needs_release: false,
        settings: "phrase=/cmd#Go+ tempo=/cmd text=Master_3.1_At_BPM_{}",
    },
];

/// As it was typed, so that a mistake is kept until it is put right.
#[derive(Debug, Clone, PartialEq)]
pub struct OscTarget {
    pub address: String,
    pub preset: &'static Preset,
    pub settings: OscSettings,
    /// Words that are neither a preset nor a setting.
    unknown: Vec<String>,
}

pub fn parse_all(text: &str) -> Vec<OscTarget> {
    text.split(';').filter(|target| !target.trim().is_empty()).map(OscTarget::parse).collect()
}

pub fn write_all(targets: &[OscTarget]) -> String {
    targets.iter().map(OscTarget::to_string).collect::<Vec<_>>().join("; ")
}

/// For the command line, which refuses a mistake at once.
pub fn checked(text: &str) -> Result<String, String> {
    parse_all(text).iter().try_for_each(OscTarget::check)?;
    Ok(text.to_owned())
}

impl OscTarget {
    /// On this computer, at the receiver's usual port.
    pub fn new(preset: &'static Preset) -> Self {
        let mut settings = OscSettings::default();
        preset.settings.split_whitespace().for_each(|word| _ = settings.take(word));
        Self {
            address: format!("127.0.0.1:{}", preset.port),
            preset,
            settings,
            unknown: Vec::new(),
        }
    }

    /// For another receiver. The host and the offset stay, and so does a port that was changed.
    pub fn with_preset(&self, preset: &'static Preset) -> Self {
        let mut target = Self::new(preset);
        let host = self.address.strip_suffix(&format!(":{}", self.preset.port));
        target.address =
            host.map_or(self.address.clone(), |host| format!("{host}:{}", preset.port));
        target.settings.offset.clone_from(&self.settings.offset);
        target
    }

    /// With a typed address, to which the receiver's port is added if it has none. The error is a
    /// sentence.
    pub fn with_address(&self, typed: &str) -> Result<Self, String> {
        let port =
            if typed.contains(':') { String::new() } else { format!(":{}", self.preset.port) };
        let target =
            Self { address: format!("{typed}{port}"), unknown: Vec::new(), ..self.clone() };
        target.host_and_port().map_err(|cause| format!("OSC: {cause}."))?;
        Ok(target)
    }

    fn parse(text: &str) -> Self {
        let preset_named =
            |word: &str| PRESETS.iter().find(|preset| word.eq_ignore_ascii_case(preset.id));
        let mut target =
            Self::new(text.split_whitespace().find_map(preset_named).unwrap_or(&PRESETS[0]));
        let words = text.split_whitespace().filter(|word| preset_named(word).is_none());
        let mut others = words.filter(|word| !target.settings.take(word)).map(str::to_owned);
        let (address, unknown) = (others.next(), others.collect());
        Self { address: address.unwrap_or(target.address), unknown, ..target }
    }

    /// The host, and the port, which a named receiver may leave out.
    pub fn host_and_port(&self) -> Result<(&str, u16), String> {
        let address = &self.address;
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)),
            None => (&address[..], (self.preset != &PRESETS[0]).then_some(self.preset.port)),
        };
        let is_name = |c: char| c.is_alphanumeric() || "-._".contains(c);
        let is_numeric = host.chars().all(|c| c.is_ascii_digit() || c == '.');
        let bare = host.trim_matches(['[', ']']);
        let is_host = bare.parse::<std::net::IpAddr>().is_ok()
            || (!is_numeric && host.chars().all(is_name))
            || (host != bare && bare.contains('%'));
        port.filter(|_| is_host).map(|port| (bare, port)).ok_or_else(|| {
            format!("\"{address}\" is not an IP address and port, or a host name and port, such as 127.0.0.1:{}", self.preset.port)
        })
    }

    /// The range of BPM that is sent as 0 to 1, if there is one.
    pub fn scale_bpm(&self) -> Option<[f64; 2]> {
        let (low, high) = self.settings.scale.split_once("..")?;
        let (low, high) = (typed_number(low, &[])?, typed_number(high, &[])?);
        (low < high).then_some([low, high])
    }

    fn typed_offset_ms(&self) -> Option<f32> {
        let offset_ms = typed_number(&self.settings.offset, &["ms"])? as f32;
        (offset_ms.abs() <= MAX_OFFSET_MS).then_some(offset_ms)
    }

    pub fn offset_ms(&self) -> f32 {
        self.typed_offset_ms().unwrap_or(0.0)
    }

    /// Finds what was typed wrongly. It does not look the host up.
    pub fn check(&self) -> Result<(), String> {
        let mut settings = self.settings.clone();
        self.host_and_port()?;
        if let Some(word) = self.unknown.first() {
            let (what, known): (_, Vec<_>) = match word.contains('=') {
                true => ("setting", settings.fields().map(|(key, _)| key).into()),
                false => ("preset", PRESETS.iter().map(|preset| preset.id).collect()),
            };
            return Err(format!(
                "\"{word}\" is not a {what}; the {what}s are {}",
                known.join(", ")
            ));
        }
        let mut paths = settings.fields().into_iter().take(PATH_COUNT).map(|(_, path)| path);
        if let Some(path) = paths.find(|path| !path.is_empty() && !path.starts_with('/')) {
            return Err(format!("the OSC path \"{path}\" does not start with /"));
        }
        let OscSettings { scale, offset, .. } = &self.settings;
        if !scale.is_empty() && self.scale_bpm().is_none() {
            return Err(format!("the scale \"{scale}\" is not a range of BPM, such as 20..500"));
        }
        if !offset.is_empty() && self.typed_offset_ms().is_none() {
            return Err(format!(
                "the offset \"{offset}\" is not from -{MAX_OFFSET_MS} to {MAX_OFFSET_MS} ms"
            ));
        }
        Ok(())
    }
}

impl fmt::Display for OscTarget {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.address)?;
        if self.preset != &PRESETS[0] {
            write!(formatter, " {}", self.preset.id)?;
        }
        let (mut own, mut defaults) = (self.settings.clone(), Self::new(self.preset).settings);
        for ((key, value), (_, default)) in own.fields().into_iter().zip(defaults.fields()) {
            if value != default {
                write!(formatter, " {key}={}", value.replace([' ', ';'], "_"))?;
            }
        }
        self.unknown.iter().try_for_each(|word| write!(formatter, " {word}"))
    }
}

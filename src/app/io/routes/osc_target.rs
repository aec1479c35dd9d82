//! Where OSC goes and what it says there, as one line of text: the same in the view, on the
//! command line and in a project.
//!
//! Targets are separated by `;`. Each is an address, then maybe a preset, then maybe settings:
//! `127.0.0.1:7000 resolume phrase=/composition/columns/1/connect; 10.0.0.2:9000 tempo=/bpm`.

use std::fmt;
use std::net::SocketAddr;

/// A target's settings, in the order of `OscTarget::settings`.
pub const KEYS: [&str; 6] = ["beat", "downbeat", "phrase", "tempo", "scale", "text"];

/// An empty address sends nothing. `scale` maps a range of BPM to 0 to 1. `text` sends a string in
/// place of the number, with the tempo at `{}` and a space at each `_`.
pub const PRESETS: [(&str, [&str; 6]); 3] = [
    ("tactus", ["/tactus/beat", "/tactus/downbeat", "/tactus/phrase", "/tactus/bpm", "", ""]),
    (
        "resolume",
        [
            "",
            "/composition/tempocontroller/resync",
            "",
            "/composition/tempocontroller/tempo",
            "20..500",
            "",
        ],
    ),
    ("grandma3", ["", "", "", "/cmd", "", "Master_3.1_At_BPM_{}"]),
];

/// As it was typed, so that a mistake is kept until it is put right.
#[derive(Debug, Clone, PartialEq)]
pub struct OscTarget {
    pub address: String,
    /// An index into `PRESETS`.
    pub preset: usize,
    pub settings: [String; 6],
}

/// Names other than `localhost` are not taken: a slow lookup would hold up the clock.
fn parse_address(text: &str) -> Result<SocketAddr, String> {
    (text.replacen("localhost:", "127.0.0.1:", 1).parse())
        .map_err(|_| format!("\"{text}\" is not an IP address and port, such as 127.0.0.1:9000"))
}

pub fn parse_all(text: &str) -> Vec<OscTarget> {
    text.split(';').filter(|target| !target.trim().is_empty()).map(OscTarget::parse).collect()
}

pub fn write_all(targets: &[OscTarget]) -> String {
    let targets = targets.iter().filter(|target| !target.address.is_empty());
    targets.map(OscTarget::to_string).collect::<Vec<_>>().join("; ")
}

/// For the command line, which refuses a mistake at once.
pub fn checked(text: &str) -> Result<String, String> {
    parse_all(text).iter().try_for_each(|target| target.check().map(drop))?;
    Ok(text.to_owned())
}

impl OscTarget {
    pub fn new(address: String, preset: usize) -> Self {
        Self { address, preset, settings: PRESETS[preset].1.map(str::to_owned) }
    }

    fn parse(text: &str) -> Self {
        let preset_named =
            |word: &str| PRESETS.iter().position(|(name, _)| word.eq_ignore_ascii_case(name));
        let mut target =
            Self::new(String::new(), text.split_whitespace().find_map(preset_named).unwrap_or(0));
        let mut others = Vec::new();
        for word in text.split_whitespace().filter(|word| preset_named(word).is_none()) {
            let (key, value) = word.split_once('=').unwrap_or_default();
            match KEYS.iter().position(|&known| known == key) {
                Some(index) => target.settings[index] = value.to_owned(),
                None => others.push(word),
            }
        }
        Self { address: others.join(" "), ..target }
    }

    /// The socket address, and the range of BPM if the tempo is scaled.
    pub fn check(&self) -> Result<(SocketAddr, Option<[f64; 2]>), String> {
        let address = parse_address(&self.address)?;
        let [paths @ .., scale, _] = &self.settings;
        if let Some(path) = paths.iter().find(|path| !path.is_empty() && !path.starts_with('/')) {
            return Err(format!("the OSC address \"{path}\" does not start with /"));
        }
        let range = || {
            let (low, high) = scale.split_once("..")?;
            let (low, high): (f64, f64) = (low.parse().ok()?, high.parse().ok()?);
            (low < high && (high - low).is_finite()).then_some([low, high])
        };
        match range() {
            None if !scale.is_empty() => {
                Err(format!("the OSC scale \"{scale}\" is not a range of BPM, such as 20..500"))
            }
            range => Ok((address, range)),
        }
    }
}

impl fmt::Display for OscTarget {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (name, defaults) = PRESETS[self.preset];
        formatter.write_str(&self.address)?;
        if self.preset > 0 {
            write!(formatter, " {name}")?;
        }
        for ((key, value), default) in KEYS.iter().zip(&self.settings).zip(defaults) {
            if value != default {
                write!(formatter, " {key}={}", value.replace([' ', ';'], "_"))?;
            }
        }
        Ok(())
    }
}

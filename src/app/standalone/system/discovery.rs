//! Lists the system's audio devices, and finds one by its name.

use anyhow::anyhow;
use cpal::Device;
use cpal::traits::{DeviceTrait, HostTrait};

use crate::app::instance::devices::DeviceNames;
use crate::app::io::names;

/// `cpal` records what an output plays on these systems.
const HAS_LOOPBACK: bool = cfg!(any(windows, target_os = "macos"));
const LOOPBACK: &str = " (what it plays)";

/// ALSA prints a screenful for each device that it fails to open. It is quiet on this thread for as
/// long as this is kept, and its errors say enough.
pub fn silence_alsa() -> impl Sized {
    #[cfg(target_os = "linux")]
    alsa::Output::local_error_handler()
}

pub struct Named {
    pub name: String,
    pub device: Device,
    pub is_loopback: bool,
}

impl Named {
    fn new(device: Device, is_loopback: bool) -> Self {
        let name = device
            .description()
            .map_or("unnamed device".into(), |description| description.name().to_owned());
        Self { name: name + if is_loopback { LOOPBACK } else { "" }, device, is_loopback }
    }
}

pub fn outputs() -> Vec<Named> {
    cpal::default_host()
        .output_devices()
        .into_iter()
        .flatten()
        .map(|device| Named::new(device, false))
        .collect()
}

pub fn inputs() -> Vec<Named> {
    let host = cpal::default_host();
    let inputs = host.input_devices().into_iter().flatten().map(|device| Named::new(device, false));
    // A device that has inputs of its own would be recorded from those.
    let played = HAS_LOOPBACK
        .then(outputs)
        .into_iter()
        .flatten()
        .filter(|output| !output.device.supports_input());
    inputs.chain(played.map(|output| Named::new(output.device, true))).collect()
}

/// Each name once.
pub fn device_names() -> DeviceNames {
    let _alsa_messages = silence_alsa();
    [inputs(), outputs()].map(|devices| {
        let mut names = Vec::new();
        for Named { name, .. } in devices {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    })
}

pub fn has_output() -> bool {
    cpal::default_host()
        .default_output_device()
        .is_some_and(|device| device.default_output_config().is_ok())
}

/// Opens the first that works of the devices whose names match `wanted`, the shortest name first.
/// ALSA lists one card several times, and only some of those can convert its samples.
pub fn first_that_opens<T>(
    wanted: Option<&str>,
    (list, default): (fn() -> Vec<Named>, Option<Device>),
    mut open: impl FnMut(&Named) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    let (mut matches, mut failure) = match wanted {
        None => (
            default.map(|device| Named::new(device, false)).into_iter().collect(),
            anyhow!("there is no audio device"),
        ),
        Some(wanted) => {
            (list(), anyhow!("there is no audio device named \"{wanted}\"; see tactus live --list"))
        }
    };
    matches.retain(|named| wanted.is_none_or(|wanted| names::matches(&named.name, wanted)));
    matches.sort_by_key(|named| named.name.len());
    for named in &matches {
        match open(named) {
            Ok(opened) => return Ok(opened),
            Err(error) => failure = error.context(format!("\"{}\" does not open", named.name)),
        }
    }
    Err(failure)
}

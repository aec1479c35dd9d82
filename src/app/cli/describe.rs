//! `tactus describe`

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use serde::Serialize;

use crate::app::io::audio_file::gather;
use crate::app::offline::batch;
use crate::app::offline::playback::Script;
use crate::app::terminal::{TextOrJson, print, printable, rounded};
use crate::tracker::rhythm::{Describer, Description};
use crate::tracker::{Estimate, Step};

#[derive(Args)]
pub struct Arguments {
    /// Audio files, folders to search all the way down, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// JSON is one object a line for each file
    #[arg(long, value_enum, default_value_t = TextOrJson::Summary)]
    format: TextOrJson,
    /// Hear the whole file before answering
    #[arg(long)]
    hindsight: bool,
}

#[derive(Serialize)]
struct DescriptionJson<'a> {
    file: &'a str,
    bpm: Option<f64>,
    beats_per_bar: Option<u8>,
    measure_seconds: Option<f64>,
    swing: Option<f64>,
    swing_eighths: Option<f64>,
    swing_sixteenths: Option<f64>,
    clarity: Option<f64>,
    complexity: Option<f64>,
    style: Option<&'a str>,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    batch::for_each_file(
        &gather(&arguments.files),
        None,
        |job| describe(job, arguments),
        |_, text| print(text),
    )
}

fn describe(job: &mut batch::Job, arguments: &Arguments) -> anyhow::Result<String> {
    let mut describer = Describer::new(f64::INFINITY);
    let track = if arguments.hindsight {
        // The descriptors fold the sound over the beat, so it is heard again once that is known.
        let mut file = job.open(job.path, 2)?;
        let track = job.play(&mut file, &Script::with_hindsight(), |_| {})?;
        job.play(&mut file.reopened()?, &Script::default(), |step| {
            let estimate = Estimate { pulse: track.pulse_at(step.estimate.time), ..step.estimate };
            describer.add(&Step { estimate, ..*step });
        })?;
        job.warn_of(&file, job.path);
        track
    } else {
        job.track(&Script::default(), |step| describer.add(step))?
    };
    let pulse = track.tempo().zip(track.beats_per_bar());
    let measure_seconds = pulse.map(|(tempo, beats)| tempo.beat_seconds() * f64::from(beats));
    let description = pulse.and(describer.description());
    let style = description.map(|description| description.style_name(&job.model.geometry.styles));

    if arguments.format == TextOrJson::Json {
        let figure =
            |of: fn(Description) -> f32| description.map(|description| rounded(of(description), 3));
        let object = DescriptionJson {
            file: &job.path.to_string_lossy(),
            bpm: pulse.map(|(tempo, _)| rounded(tempo.0, 3)),
            beats_per_bar: pulse.map(|(_, beats)| beats),
            measure_seconds: measure_seconds.map(|seconds| rounded(seconds, 4)),
            swing: figure(|description| description.swing.ratio()),
            swing_eighths: figure(|description| description.swing.eighths),
            swing_sixteenths: figure(|description| description.swing.sixteenths),
            clarity: figure(|description| description.clarity),
            complexity: figure(|description| description.complexity),
            style,
        };
        return Ok(serde_json::to_string(&object)? + "\n");
    }
    let mut text = format!("{}\n", printable(job.path));
    text += &match pulse.zip(measure_seconds) {
        Some(((tempo, beats), seconds)) => {
            format!("  tempo       {:.2} BPM, {beats} beats a bar of {seconds:.2} s\n", tempo.0)
        }
        None => "  no pulse\n".to_owned(),
    };
    if let Some((Description { swing, clarity, complexity, .. }, style)) = description.zip(style) {
        text += &format!(
            "  swing       {:.2} in eighths, {:.2} in sixteenths\n",
            swing.eighths, swing.sixteenths
        );
        text += &format!(
            "  clarity     {clarity:.2}\n  complexity  {complexity:.2}\n  style       {style}\n"
        );
    }
    Ok(text)
}

//! `tactus analyze`

use std::collections::HashSet;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::Args;

use super::flags::{MapFlags, ScriptFlags};
use super::values::number_in;
use crate::app::editor::plot_file;
use crate::app::instance::picture::Picture;
use crate::app::io::audio_file::gather;
use crate::app::io::whole_file;
use crate::app::offline::formats::{CSV_HEADER, Format};
use crate::app::offline::playback::Script;
use crate::app::offline::{batch, xml};
use crate::app::terminal::{ask_before_replacing, print, printable};

#[derive(Args)]
pub struct Arguments {
    /// Audio files, folders to search all the way down, or - for standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// What to print or write [default: what the name after -o asks for, or summary]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write to this file, in place of printing
    #[arg(short, long, value_name = "FILE", conflicts_with = "out_dir")]
    out: Option<PathBuf>,
    /// Replace files without asking
    #[arg(short, long)]
    yes: bool,
    /// Write a file for each input here, named after it, in place of printing
    #[arg(long, value_name = "DIR")]
    out_dir: Option<PathBuf>,
    /// Draw the rhythmogram, tempo and beats of one file as a PNG
    #[arg(long, value_name = "OUT.png")]
    plot: Option<PathBuf>,
    /// Use a model that you trained, in place of the built-in one
    #[arg(long, value_name = "DIR")]
    model: Option<PathBuf>,
    /// For the project's own measurements: play a click, and hear it again so many ms later
    #[arg(long, hide = true, value_parser = number_in(1.0..=1000.0))]
    rehearse_echo: Option<f64>,
    /// For the project's own measurements: add MIDI's transport messages to the JSON
    #[arg(long, hide = true)]
    rehearse_transport: bool,
    #[command(flatten)]
    script: ScriptFlags,
    #[command(flatten)]
    map: MapFlags,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let files = &gather(&arguments.files);
    let format = &match (arguments.format, &arguments.out) {
        (Some(format), _) => format,
        (None, None) => Format::Summary,
        (None, Some(path)) => Format::of_name(path).with_context(|| {
            format!("{}: its name does not say what to write; add --format", printable(path))
        })?,
    };
    let mut script = arguments.script.script()?;
    script.echo_seconds = arguments.rehearse_echo.map(|ms| ms / 1000.0);
    script.keeps_transport = arguments.rehearse_transport || arguments.script.has_start_stop();
    ensure!(
        arguments.plot.is_none() || files.len() == 1,
        "--plot draws one file, and {} were given",
        files.len()
    );
    if *format == Format::Rekordbox && arguments.out_dir.is_none() && files.len() > 1 {
        return write_library(arguments, files, &script);
    }
    let outputs = match (&arguments.out_dir, &arguments.out) {
        (Some(folder), _) => output_paths(folder, files, *format)?,
        (None, Some(path)) => {
            ensure!(
                files.len() == 1,
                "-o takes one input, and {} were given; use --out-dir",
                files.len()
            );
            vec![path.clone()]
        }
        (None, None) => {
            ensure!(
                !format.holds_one_file() || files.len() == 1,
                "this format holds one file's beats; add --out-dir"
            );
            ensure!(
                *format != Format::Midi || !std::io::stdout().is_terminal(),
                "MIDI is not text; add -o FILE or --out-dir, or redirect the output"
            );
            Vec::new()
        }
    };
    outputs.iter().try_for_each(|output| whole_file::check(output, format.kind(), files))?;
    arguments
        .plot
        .iter()
        .try_for_each(|plot| whole_file::check(plot, whole_file::Kind::Picture, files))?;
    ask_before_replacing(outputs.iter().chain(&arguments.plot).filter(|_| !arguments.yes))?;
    let header = if *format == Format::Csv { CSV_HEADER } else { "" };
    if outputs.is_empty() {
        print(header)?;
    }

    let analyse = |job: &mut batch::Job| {
        let mut picture = arguments.plot.as_ref().map(|_| Picture::default());
        let track = job.track(&script, |step| {
            picture.iter_mut().for_each(|picture| picture.add(step, script.settings.speed.factor()))
        })?;
        if let Some((path, picture)) = arguments.plot.as_ref().zip(picture) {
            whole_file::write_bytes(path, &plot_file::png(job.path, &picture, &track)?)?;
            job.report_written(path, &track);
        }
        let bytes = format.encode(job.path, &track, &arguments.map.options())?;
        let Some(output) = outputs.get(job.index) else { return Ok(Some(bytes)) };
        whole_file::write_bytes(output, &[header.as_bytes(), &bytes].concat())?;
        job.report_written(output, &track);
        Ok(None)
    };
    batch::for_each_file(files, arguments.model.as_deref(), analyse, |path, bytes| {
        let Some(bytes) = bytes else { return Ok(()) };
        if *format == Format::Beats && files.len() > 1 {
            print(format!("# {}\n", printable(path)))?;
        }
        print(bytes)
    })
}

/// The grids of several files, as one library for Rekordbox.
fn write_library(
    arguments: &Arguments,
    files: &[PathBuf],
    script: &Script,
) -> anyhow::Result<ExitCode> {
    arguments
        .out
        .iter()
        .try_for_each(|path| whole_file::check(path, whole_file::Kind::Text, files))?;
    ask_before_replacing(arguments.out.iter().filter(|_| !arguments.yes))?;
    let mut tracks = Vec::new();
    let grid = |job: &mut batch::Job| {
        xml::rekordbox_track(job.path, &job.track(script, |_| {})?, &arguments.map.options())
    };
    let keep = |_: &Path, track| {
        tracks.push(track);
        Ok(())
    };
    let status = batch::for_each_file(files, arguments.model.as_deref(), grid, keep)?;
    ensure!(!tracks.is_empty(), "no file could be read, so nothing was written");
    let library = xml::rekordbox_library(&tracks);
    let Some(path) = &arguments.out else { return print(library).map(|()| status) };
    whole_file::write_bytes(path, library.as_bytes())?;
    eprintln!("tactus: wrote {} ({} tracks)", printable(path), tracks.len());
    Ok(status)
}

/// `folder/<stem>.<extension>`, with `-2`, `-3` and so on for later inputs of the same stem.
fn output_paths(folder: &Path, files: &[PathBuf], format: Format) -> anyhow::Result<Vec<PathBuf>> {
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", printable(folder)))?;
    // Compared in lower case, as some file systems do.
    let key = |stem: &std::ffi::OsStr| stem.to_string_lossy().to_lowercase();
    let stems: Vec<_> = files.iter().map(|file| file.file_stem().unwrap_or_default()).collect();
    let (mut reserved, mut seen): (HashSet<_>, HashSet<_>) =
        (stems.iter().map(|stem| key(stem)).collect(), HashSet::new());
    let path_for = |(file, &stem): (&PathBuf, &&std::ffi::OsStr)| {
        let mut name = stem.to_owned();
        let is_repeat = !seen.insert(key(stem));
        if is_repeat {
            name.extend(
                (2..)
                    .map(|number| format!("-{number}"))
                    .find(|suffix| reserved.insert(key(stem) + suffix))
                    .map(std::ffi::OsString::from),
            );
        }
        name.push(format!(".{}", format.extension()));
        let path = folder.join(name);
        if is_repeat {
            eprintln!(
                "tactus: {}: an earlier file has the same name, so this one goes to {}",
                printable(file),
                printable(&path)
            );
        }
        path
    };
    Ok(files.iter().zip(&stems).map(path_for).collect())
}

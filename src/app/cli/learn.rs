//! `tactus learn`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;
use clap::Args;

use super::flags::ScriptFlags;
use crate::app::io::{song_files, whole_file};
use crate::app::offline::batch;
use crate::app::terminal::{ask_before_replacing, printable};

#[derive(Args)]
#[command(mut_arg("hindsight", |flag| flag.hide(true)), mut_arg("song", |flag| flag.hide(true)))]
pub struct Arguments {
    /// A recording of the song, or - for standard input
    take: PathBuf,
    /// The file to write
    #[arg(short, long, value_name = "NAME.tactus")]
    out: PathBuf,
    /// Take the beats from this file, in the `beats` format, in place of finding them
    #[arg(long, value_name = "FILE")]
    beats: Option<PathBuf>,
    /// Replace a file without asking
    #[arg(short, long)]
    yes: bool,
    #[command(flatten)]
    script: ScriptFlags,
}

pub fn run(mut arguments: Arguments) -> anyhow::Result<ExitCode> {
    arguments.script.hindsight = true;
    let Arguments { take, out, beats, yes, script } = &arguments;
    let (script, given) =
        (script.script()?, beats.as_deref().map(song_files::read_beats).transpose()?);
    ensure!(
        song_files::is_song(out),
        "{}: a learned song's name must end in .tactus",
        printable(out)
    );
    whole_file::check(out, whole_file::Kind::Song, beats.iter().chain([take]))?;
    ask_before_replacing((!yes).then_some(out))?;
    let learn = |job: &mut batch::Job| {
        let song = job.learn(&script, given.clone())?;
        song_files::write(out, &song)?;
        Ok(song)
    };
    batch::for_each_file(std::slice::from_ref(take), None, learn, |_, song| {
        let (bars, sections) =
            (song.0.marks.last().map_or(0, |mark| mark.bar), song.0.file.sections.len());
        eprintln!(
            "tactus: wrote {} ({:.1} BPM, {bars} bars, {sections} sections)",
            printable(out),
            song.0.tempo.0
        );
        Ok(())
    })
}

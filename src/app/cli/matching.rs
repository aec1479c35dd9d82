//! `tactus match`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use clap::Args;
use serde::Serialize;

use crate::app::io::audio_file::gather;
use crate::app::offline::batch;
use crate::app::offline::playback::Script;
use crate::app::terminal::TextOrJson;
use crate::app::terminal::{print, printable, rounded};
use crate::tracker::rhythm::signature::{Signature, SignatureBuilder};

#[derive(Args)]
pub struct Arguments {
    /// The audio file whose rhythm to look for
    query: PathBuf,
    /// Audio files, and folders to search all the way down
    #[arg(value_name = "FILE_OR_FOLDER", required = true)]
    candidates: Vec<PathBuf>,
    /// JSON is one list, best first
    #[arg(long, value_enum, default_value_t = TextOrJson::Summary)]
    format: TextOrJson,
}

#[derive(Serialize)]
struct MatchJson {
    file: String,
    similarity: f64,
    /// The query's speed over the file's. `None` for a file with no rhythm to compare.
    speed_ratio: Option<f64>,
}

fn sign(job: &mut batch::Job) -> anyhow::Result<Option<Signature>> {
    let mut builder = SignatureBuilder::default();
    job.track(&Script::default(), |step| builder.add(step))?;
    Ok(builder.finish())
}

pub fn run(arguments: &Arguments) -> anyhow::Result<ExitCode> {
    let mut query = None;
    let sign_query =
        |job: &mut batch::Job| sign(job)?.context("it is too short or has no rhythm to match");
    batch::for_each_file(
        std::slice::from_ref(&arguments.query),
        None,
        sign_query,
        |_, signature| {
            query = Some(signature);
            Ok(())
        },
    )?;
    let Some(query) = query else { return Ok(ExitCode::FAILURE) };

    let mut files = gather(&arguments.candidates);
    files.retain(|path| !path.is_dir());
    anyhow::ensure!(
        !files.is_empty(),
        "no audio files were found in {}",
        printable(&arguments.candidates[0])
    );
    let mut matches = Vec::new();
    let compare = |job: &mut batch::Job| Ok(sign(job)?.map(|signature| query.compare(&signature)));
    let status = batch::for_each_file(&files, None, compare, |path, likeness| {
        matches.push(MatchJson {
            file: path.to_string_lossy().into_owned(),
            similarity: likeness.map_or(0.0, |likeness| rounded(likeness.similarity, 4)),
            speed_ratio: likeness.map(|likeness| rounded(likeness.speed_ratio, 4)),
        });
        Ok(())
    })?;
    matches.sort_by(|a, b| b.similarity.total_cmp(&a.similarity));

    if arguments.format == TextOrJson::Json {
        return print(serde_json::to_string(&matches)? + "\n").map(|()| status);
    }
    print("similarity  query's speed  file\n")?;
    for MatchJson { file, similarity, speed_ratio } in matches {
        let speed = speed_ratio.map_or("-".to_owned(), |ratio| format!("x {ratio:.3}"));
        print(format!("{similarity:>10.3}  {speed:>13}  {}\n", printable(Path::new(&file))))?;
    }
    Ok(status)
}

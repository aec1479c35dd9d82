//! Opens a recording in the view, corrects it and exports it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use egui::{Event, Key};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::*;
use crate::app::editor::theme;
use crate::app::plugin::direct_context;
use crate::engine::settings::Settings;

fn open(path: &Path) -> Harness<'static> {
    let (mut view, shared) = (Maps::default(), Arc::new(Shared::new(&Settings::default())));
    view.open(path.into(), None);
    let context = direct_context();
    Harness::builder().with_size([1040.0, 700.0]).build_ui(move |ui| {
        match ui.ctx().cumulative_pass_nr() {
            0 => theme::apply(ui.ctx()),
            _ => {
                _ = view.show(
                    &mut Controls {
                        ui,
                        setter: &context.param_setter(),
                        shared: &shared,
                        scale: 1.0,
                    },
                    None,
                )
            }
        }
    })
}

#[track_caller]
fn wait_for(harness: &mut Harness, text: &str) {
    for _ in 0..3000 {
        harness.step();
        if harness.query_all_by_label_contains(text).next().is_some() {
            return harness.run_steps(2);
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("\"{text}\" is not shown");
}

fn click(harness: &mut Harness, name: &str) {
    wait_for(harness, name);
    harness.get_by_label(name).click();
    harness.run_steps(3);
}

#[test]
fn a_recording_is_corrected_undone_and_exported() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("take.ogg");
    std::fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.ogg"), &path).unwrap();
    let harness = &mut open(&path);
    wait_for(harness, "take.ogg: 120.0 BPM, 4 beats a bar");
    click(harness, "Half");
    wait_for(harness, ": 60.0 BPM");
    click(harness, "Undo");
    wait_for(harness, ": 120.0 BPM");
    click(harness, "Metre");
    click(harness, "3");
    wait_for(harness, "3 beats a bar");
    for (export, name) in
        [("Labels (Audacity)", "take.txt"), ("Click track (WAV)", "take.click.wav")]
    {
        click(harness, "Export");
        click(harness, export);
        click(harness, "Save");
        wait_for(harness, &format!("{name}."));
    }
    let labels = std::fs::read_to_string(folder.path().join("take.txt")).unwrap();
    assert!(labels.contains("\t3\n") && !labels.contains("\t4\n"));
    let click_track = hound::WavReader::open(folder.path().join("take.click.wav")).unwrap();
    let rate_hz = f64::from(click_track.spec().sample_rate);
    let first_click =
        click_track.into_samples::<i16>().position(|sample| sample.unwrap().abs() > 100).unwrap();
    let first_label: f64 = labels.split('\t').next().unwrap().parse().unwrap();
    assert!((first_click as f64 / rate_hz - first_label).abs() < 0.002);
}

#[test]
fn a_file_that_is_not_audio_is_named_and_another_can_be_opened() {
    let harness = &mut open(Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/Cargo.toml")));
    wait_for(harness, "Cargo.toml: it is not");
    click(harness, "Open a recording");
    click(harness, "File name");
    harness.event(Event::Text(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.ogg").into()));
    harness.key_press(Key::Enter);
    wait_for(harness, "demo.ogg: 120.0 BPM");
}

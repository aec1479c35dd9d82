//! Both bundles, in hosts that reset, suspend and reload them in the middle of a song.

use clack_extensions::params::ParamInfoFlags;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::kResultOk;
use serde_json::json;

use crate::any_host::{AnyHost, SECOND, in_real_time, state};
use crate::clap_host::{Host, START, STOP};
use crate::clap_requests::{REQUESTS, Request};
use crate::in_both_formats;
use crate::music::{Noise, RATE_HZ, ROCK, Song};
use crate::program::trigger_times;
use crate::vst3_host::Vst3Host;

fn with_trigger<H: AnyHost>() -> H {
    H::with_state(json!({"output": {"string": "trigger"}}), json!({}))
}

#[track_caller]
fn assert_every_beat(output: &[f32], song: &Song, from_seconds: f64) {
    let found = trigger_times(output, RATE_HZ);
    let span = from_seconds..song.seconds() - 0.1;
    let truth = song.beats.iter().filter(|beat| span.contains(&beat.0));
    let found: Vec<f64> = found.into_iter().filter(|time| span.contains(time)).collect();
    assert_eq!(found.len(), truth.clone().count(), "{found:?}");
    assert!(found.iter().zip(truth).all(|(time, beat)| (time - beat.0).abs() < 0.02), "{found:?}");
}

#[test]
fn live_the_clock_carries_on_through_resets_and_wakings() {
    fn test<H: AnyHost>() {
        let (song, mut host, mut output) =
            (Song::of(ROCK, 120.0, 10.0), with_trigger::<H>(), vec![]);
        in_real_time(&song.samples, |index, block| {
            host.stop_and_start();
            if index > 200 && index % 50 == 0 {
                host.reset();
            }
            output.extend(host.block(block));
        });
        assert_every_beat(&output, &song, 4.0);
    }
    in_both_formats!(test());
}

#[test]
fn renders_repeat_exactly_even_when_woken_around_every_block() {
    fn test<H: AnyHost>() {
        let (song, mut host) = (Song::of(ROCK, 120.0, 10.0), with_trigger::<H>());
        let [first, second] = [false, true].map(|is_woken| {
            host.reset();
            let render = |block| {
                if is_woken {
                    host.stop_and_start();
                }
                host.block(block)
            };
            song.samples.chunks(512).flat_map(render).collect::<Vec<f32>>()
        });
        assert_every_beat(&first, &song, 4.0);
        assert!(first == second);
    }
    in_both_formats!(test());
}

#[test]
fn the_tail_is_endless_before_the_first_block_and_after_waking() {
    fn test<H: AnyHost>() {
        let mut host = with_trigger::<H>();
        assert!(host.has_endless_tail());
        host.block(&[0.0; 64]);
        host.stop_and_start();
        assert!(host.has_endless_tail());
    }
    in_both_formats!(test());
}

#[test]
fn bypass_passes_audio_and_keeps_tracking() {
    let song = Song::of(ROCK, 120.0, 12.0);
    let mut host = with_trigger::<Host>();
    let is_bypass = |flags: ParamInfoFlags| flags.contains(ParamInfoFlags::IS_BYPASS);
    assert!(host.parameters().iter().any(|p| p.name == "Bypass" && is_bypass(p.flags)));
    host.set("Bypass", "On");
    host.play(&song.samples[..8 * SECOND], 512);
    assert!(host.recording.buses[0] == song.samples[..8 * SECOND]);
    host.set("Bypass", "Off");
    host.play(&song.samples[8 * SECOND..], 512);
    assert_every_beat(&host.recording.buses[0], &song, 8.1);

    let params = json!({"output": {"string": "trigger"}, "bypass": {"bool": true}});
    let mut host = Vst3Host::with_state(params, json!({}));
    assert!(song.samples.chunks(512).all(|block| host.block(block) == block));
    let controller = host.component.cast::<IEditController>().unwrap();
    // SAFETY: zeros are a valid info, and each index is in range.
    let has_bypass = unsafe {
        (0..controller.getParameterCount()).any(|index| {
            let mut info: ParameterInfo = std::mem::zeroed();
            controller.getParameterInfo(index, &mut info);
            info.flags & ParameterInfo_::ParameterFlags_::kIsBypass != 0
        })
    };
    assert!(has_bypass);
}

#[test]
fn vst3_declines_to_be_prefetched_and_refuses_a_sidechain_that_it_would_half_hear() {
    let host = Vst3Host::create();
    // SAFETY: each pointer is to as many values as are stated.
    unsafe {
        let mut answer = 0;
        host.processor.cast::<IPrefetchableSupport>().unwrap().getPrefetchableSupport(&mut answer);
        assert_eq!(answer, ePrefetchableSupport_::kIsNeverPrefetchable as PrefetchableSupport);
        let (mono, stereo) = (SpeakerArr::kMono, SpeakerArr::kStereo);
        let accepts = |mut inputs: [SpeakerArrangement; 2]| {
            let mut output = inputs[0];
            host.processor.setBusArrangements(inputs.as_mut_ptr(), 2, &mut output, 1) == kResultOk
        };
        assert!(!accepts([mono, stereo]) && accepts([mono, mono]) && accepts([stereo, stereo]));
    }
}

#[test]
fn random_values_come_back_as_saved() {
    let mut noise = Noise(9);
    for _ in 0..8 {
        let (mut saved, mut loaded) = (with_trigger::<Host>(), Host::create());
        let mut parameters = saved.parameters();
        parameters.retain(|parameter| !parameter.flags.contains(ParamInfoFlags::IS_READONLY));
        parameters.iter().for_each(|p| saved.set_at(0, p.id, p.max * noise.sample().abs()));
        saved.block(&[0.0; 64]);
        assert!(loaded.load(&saved.save()));
        for parameter in &parameters {
            assert_eq!(loaded.text(&parameter.name), saved.text(&parameter.name));
        }
        assert_eq!(loaded.save(), saved.save());
    }
}

#[test]
fn loading_a_state_fires_no_gesture_and_does_not_let_go_of_hold() {
    let song = Song::of(ROCK, 120.0, 8.0).lasting(ROCK, 140.0, 8.0);
    let mut host = with_trigger::<Host>();
    let mut output = Vec::new();
    in_real_time(&song.samples[..13 * SECOND], |index, block| {
        if index == 280 {
            host.set("Hold", "On");
        } else if index == 330 {
            let on = json!({"bool": true});
            let params =
                json!({"output": {"string": "trigger"}, "reset": on, "one": on, "tap": on});
            host.load_state(&state(params, json!({})));
        }
        output.extend(host.block(block));
    });
    assert_eq!(host.text("Reset"), "On");
    let mut held = Song::of(ROCK, 120.0, 14.0);
    held.beats.retain(|beat| beat.0 < 13.0);
    assert_every_beat(&output, &held, 5.0);
    assert_eq!([START, STOP].map(|status| host.recording.frames_of(status).len()), [1, 0]);
}

#[test]
fn a_change_that_is_no_parameter_marks_the_project() {
    let mut host = Host::create();
    host.load_state(include_str!("../fixtures/state-format-2.json"));
    host.activate(RATE_HZ);
    host.block(&[0.0; 64]);
    assert_eq!(REQUESTS.take(), []);
    host.send_midi(0, [0xC0, 0, 0]);
    host.block(&[0.0; 64]);
    assert_eq!(REQUESTS.take(), [Request::MarkDirty]);
}

#[test]
fn the_host_is_asked_for_the_tempo_and_metre_only_when_wanted_and_not_often() {
    let mut host = with_trigger::<Host>();
    in_real_time(&Song::of(ROCK, 126.0, 11.0).samples, |index, block| {
        if index == 200 {
            assert_eq!(REQUESTS.take(), []);
            host.set("Lead Host", "On");
        }
        host.block(block);
    });
    let requests = REQUESTS.take();
    let is_tempo =
        |request: &Request| matches!(request, Request::Tempo(bpm) if (bpm - 126.0).abs() < 0.2);
    assert!(is_tempo(&requests[0]) && requests[1] == Request::Metre(4, 4), "{requests:?}");
    assert!(requests.len() <= 4, "{requests:?}");
}

#[test]
fn notes_are_followed_with_no_audio_and_its_own_notes_are_not() {
    let song = Song::of(ROCK, 120.0, 12.0);
    for (status, is_followed) in [(0x99, true), (0x9F, false)] {
        let mut host = with_trigger::<Host>();
        host.set("Hear Notes", "Alone");
        host.play(&[0.0; SECOND / 4], 441);
        for beat in 0..song.beats.len() {
            host.send_midi(0, [status, [36, 38][beat % 2], 100]);
            host.play(&[0.0; SECOND / 2], 441);
        }
        if is_followed {
            assert_every_beat(&host.recording.buses[0], &song, 5.0);
        } else {
            assert_eq!(trigger_times(&host.recording.buses[0], RATE_HZ), [0.0; 0]);
        }
    }
}

//! Leads an Ableton Link session. Runs on the timing thread.

use rusty_link::{AblLink, SessionState};

use super::claim::Claim;
use super::destination::Destination;
use crate::engine::output::{Beat, Event};

/// Peers hear a forced beat as a jump, so smaller errors are worked off through the tempo.
const JUMP_BEATS: f64 = 0.1;
/// This share of an error is worked off in each beat, so that little is left after a bar.
const NUDGE_SHARE: f64 = 0.6;

pub struct LinkLeader {
    link: AblLink,
    session: SessionState,
    is_playing: bool,
    _claim: Claim,
}

impl LinkLeader {
    pub fn join() -> Result<Self, String> {
        let claim = Claim::on("Link", "Ableton Link")?;
        let link = AblLink::new(120.0);
        link.enable(true);
        link.enable_start_stop_sync(true);
        Ok(Self { link, is_playing: false, session: SessionState::new(), _claim: claim })
    }

    /// `beat` is happening now.
    pub fn lead(&mut self, beat: &Beat) {
        let (now, quantum) = (self.link.clock_micros(), f64::from(beat.beats_per_bar));
        self.link.capture_app_session_state(&mut self.session);
        let session_beat = self.session.beat_at_time(now, quantum);
        let error_beats =
            crate::tracker::units::wrapped(f64::from(beat.position - 1) - session_beat, quantum);
        if error_beats.abs() > JUMP_BEATS {
            self.session.set_tempo(beat.tempo.0, now);
            self.session.force_beat_at_time(session_beat + error_beats, now, quantum);
        } else {
            let nudge = NUDGE_SHARE * error_beats;
            self.session.set_tempo(beat.tempo.0 * (1.0 + nudge), now);
        }
        self.link.commit_app_session_state(&self.session);
    }
}

impl Destination for LinkLeader {
    fn send(&mut self, event: Event) -> Result<(), String> {
        match event {
            Event::FollowerBeat(beat) => self.lead(&beat),
            Event::Playing(is_playing) => {
                self.is_playing = is_playing;
                self.link.capture_app_session_state(&mut self.session);
                self.session.set_is_playing(is_playing, self.link.clock_micros());
                self.link.commit_app_session_state(&self.session);
            }
            _ => {}
        }
        Ok(())
    }

    fn halt(&mut self) -> Result<(), String> {
        if self.is_playing { self.send(Event::Playing(false)) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::time::{Duration, Instant};

    use super::*;
    use crate::tracker::units::{Bpm, SampleTime, wrapped};

    /// Link multicasts, so this runs itself again in a network namespace with no way out.
    #[test]
    fn a_link_peer_takes_the_tempo_and_the_bar() {
        const INSIDE: &str = "TACTUS_TEST_IN_NAMESPACE";
        if std::env::var_os(INSIDE).is_none() {
            let script =
                "ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec \"$@\"";
            let status = Command::new("unshare")
                .args(["--map-root-user", "--net", "sh", "-c", script, "sh"])
                .arg(std::env::current_exe().unwrap())
                .arg("a_link_peer_takes_the_tempo_and_the_bar")
                .env(INSIDE, "1")
                .status();
            return assert!(status.unwrap().success());
        }
        let (peer, mut leader) = (AblLink::new(90.0), LinkLeader::join().unwrap());
        peer.enable(true);
        peer.enable_start_stop_sync(true);
        let (tempo, start) = (Bpm(150.0), Instant::now());
        for count in 0..14u8 {
            let due = start + Duration::from_secs_f64(f64::from(count) * tempo.beat_seconds());
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            if count == 8 {
                leader.send(Event::Playing(true)).unwrap();
            }
            leader.lead(&Beat {
                time: SampleTime(0),
                position: count % 4 + 1,
                beats_per_bar: 4,
                tempo,
                confidence: Default::default(),
                bar_in_phrase: None,
                song: None,
                bar: None,
            });
        }
        let mut session = SessionState::new();
        peer.capture_app_session_state(&mut session);
        assert_eq!(peer.num_peers(), 1);
        assert!((session.tempo() - 150.0).abs() < 3.1, "{}", session.tempo());
        let beats = start.elapsed().as_secs_f64() / tempo.beat_seconds();
        assert!(wrapped(session.phase_at_time(peer.clock_micros(), 4.0) - beats, 4.0).abs() < 0.05);
        assert!(session.is_playing());
        leader.halt().unwrap();
        std::thread::sleep(Duration::from_millis(300));
        peer.capture_app_session_state(&mut session);
        assert!(!session.is_playing());
    }
}

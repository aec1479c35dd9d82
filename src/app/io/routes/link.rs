//! Leads an Ableton Link session. Runs on the timing thread.

use rusty_link::{AblLink, SessionState};

use super::claim::Claim;
use super::destination::Destination;
use crate::engine::output::{Beat, Event};

/// Peers hear a forced beat as a jump, so smaller errors are worked off through the tempo.
const JUMP_BEATS: f64 = 0.25;
const MAX_TEMPO_NUDGE: f64 = 0.02;

pub struct LinkLeader {
    link: AblLink,
    session: SessionState,
    _claim: Claim,
}

impl LinkLeader {
    pub fn join() -> Result<Self, String> {
        let claim = Claim::on("Link", "Ableton Link")?;
        let link = AblLink::new(120.0);
        link.enable(true);
        Ok(Self { link, session: SessionState::new(), _claim: claim })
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
            let nudge = (error_beats / 4.0).clamp(-MAX_TEMPO_NUDGE, MAX_TEMPO_NUDGE);
            self.session.set_tempo(beat.tempo.0 * (1.0 + nudge), now);
        }
        self.link.commit_app_session_state(&self.session);
    }
}

impl Destination for LinkLeader {
    fn send(&mut self, event: Event) -> Result<(), String> {
        if let Event::FollowerBeat(beat) = event {
            self.lead(&beat);
        }
        Ok(())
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
        let (tempo, start) = (Bpm(150.0), Instant::now());
        for count in 0..14u8 {
            let due = start + Duration::from_secs_f64(f64::from(count) * tempo.beat_seconds());
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
            leader.lead(&Beat {
                time: SampleTime(0),
                position: count % 4 + 1,
                beats_per_bar: 4,
                tempo,
                confidence: Default::default(),
                bar_in_phrase: None,
            });
        }
        let mut session = SessionState::new();
        peer.capture_app_session_state(&mut session);
        assert_eq!(peer.num_peers(), 1);
        assert!((session.tempo() - 150.0).abs() < 3.1, "{}", session.tempo());
        let beats = start.elapsed().as_secs_f64() / tempo.beat_seconds();
        assert!(wrapped(session.phase_at_time(peer.clock_micros(), 4.0) - beats, 4.0).abs() < 0.25);
    }
}

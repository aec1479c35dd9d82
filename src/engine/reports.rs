//! Keeps what the tracker last reported, and notices when it is late, has failed or hears bad input.

use super::{Report, Trouble};
use crate::tracker::front_end::input::Schedule;
use crate::tracker::rhythm::Swing;
use crate::tracker::units::SampleTime;

/// A report older than this is from a worker that is catching up, and is not acted on.
const STALE_SECONDS: f64 = 0.6;
#[cfg(feature = "app")]
const TROUBLE_SHOWN_SECONDS: f64 = 4.0;
/// A converter that clips gives its largest whole number, which is just under full scale.
const CLIPPING_PEAK: f32 = 0.999;
/// +12 dBFS.
const OVERLOAD_PEAK: f32 = 4.0;

pub struct Reports {
    schedule: Schedule,
    newest: Option<Report>,
    swing: Swing,
    clipped_steps: u32,
    failures: u32,
    trouble: Option<(Trouble, SampleTime)>,
}

impl Reports {
    /// `failures` is the tracker's count so far.
    pub fn new(schedule: Schedule, failures: u32) -> Self {
        Self {
            schedule,
            newest: None,
            swing: Swing::STRAIGHT,
            clipped_steps: 0,
            failures,
            trouble: None,
        }
    }

    fn age_seconds(&self, time: SampleTime, now: SampleTime) -> f64 {
        self.schedule.seconds(SampleTime(now.0 - time.0))
    }

    fn is_fresh(&self, report: &Report, now: SampleTime) -> bool {
        self.age_seconds(report.estimate.time, now) < STALE_SECONDS
    }

    /// Returns whether the report is fresh enough to act on.
    pub fn take(&mut self, report: Report, now: SampleTime) -> bool {
        let is_fresh = self.is_fresh(&report, now);
        if is_fresh {
            self.newest = Some(report);
            self.clipped_steps += u32::from(report.peak >= CLIPPING_PEAK);
            self.swing = report.description.map_or(self.swing, |description| description.swing);
        }
        is_fresh
    }

    /// Called at each steering point, after `take`.
    pub fn check(&mut self, failures: u32, now: SampleTime) {
        self.newest = self.newest.filter(|report| self.is_fresh(report, now));
        let trouble = match self.newest {
            _ if std::mem::replace(&mut self.failures, failures) != failures => {
                Trouble::TrackerFailed
            }
            None if self.schedule.seconds(now) > STALE_SECONDS => Trouble::TrackerLate,
            Some(report) if !report.peak.is_finite() => Trouble::InvalidSamples,
            Some(report) if report.peak > OVERLOAD_PEAK => Trouble::Overloaded,
            _ => return,
        };
        self.report_trouble(trouble, now);
    }

    pub fn report_trouble(&mut self, trouble: Trouble, now: SampleTime) {
        self.trouble = Some((trouble, now));
    }

    #[cfg(feature = "app")]
    pub fn trouble(&self, now: SampleTime) -> Option<Trouble> {
        let (trouble, time) = self.trouble?;
        (self.age_seconds(time, now) < TROUBLE_SHOWN_SECONDS).then_some(trouble)
    }

    pub fn newest(&self) -> Option<&Report> {
        self.newest.as_ref()
    }

    /// The last that was known.
    pub fn swing(&self) -> Swing {
        self.swing
    }

    #[cfg(feature = "app")]
    pub fn clipped_steps(&self) -> u32 {
        self.clipped_steps
    }
}

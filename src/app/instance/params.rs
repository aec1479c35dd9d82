//! Builds the host's parameters from the table, and holds what else a project stores.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Index;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use nice_plug::prelude::*;

use super::pedals::Pedals;
use super::setlist::Setlist;
use super::state::{Damaged, SavedFormat, SavedRoutes, ViewState};
use super::timeline::SharedTimeline;
use crate::engine::settings::{Id, Kind, Settings, Unit, Value, ValueVisitor};

#[derive(Params)]
pub struct TactusParams {
    #[persist = "format"]
    pub format: SavedFormat,
    #[persist = "routes"]
    pub routes: SavedRoutes,
    #[persist = "pedals"]
    pub pedals: Pedals,
    #[persist = "setlist"]
    pub setlist: Setlist,
    #[persist = "view"]
    pub view: Mutex<ViewState>,
    /// The name of the computer key that was taught to each control, by the control's ID.
    #[persist = "keys"]
    pub keys: Mutex<BTreeMap<String, String>>,
    #[persist = "timeline"]
    pub timeline: SharedTimeline,
    #[persist = "damaged"]
    pub damaged: Damaged,
    #[nested]
    table: Table,
    /// Something other than a parameter has changed, and the host is yet to be told.
    is_changed: AtomicBool,
}

impl TactusParams {
    /// `initial` gives the defaults.
    pub fn new(initial: &Settings) -> Self {
        Self {
            format: SavedFormat::default(),
            routes: SavedRoutes(Arc::default()),
            pedals: Pedals::default(),
            setlist: Setlist::default(),
            view: Mutex::default(),
            keys: Mutex::default(),
            timeline: SharedTimeline::default(),
            damaged: Damaged::default(),
            is_changed: AtomicBool::new(false),
            table: Table(Id::ALL.iter().map(|&id| host_param(id, initial.get(id))).collect()),
        }
    }

    pub fn mark_changed(&self) {
        self.is_changed.store(true, Ordering::Relaxed);
    }

    pub fn is_changed(&self) -> bool {
        self.is_changed.load(Ordering::Relaxed)
    }

    pub fn take_changed(&self) -> bool {
        self.is_changed.swap(false, Ordering::Relaxed)
    }

    pub fn settings(&self) -> Settings {
        Settings::from_fn(|id| self[id].value())
    }
}

impl Index<Id> for TactusParams {
    type Output = dyn HostParam;

    fn index(&self, id: Id) -> &Self::Output {
        &*self.table.0[id as usize]
    }
}

struct Table(Vec<Box<dyn HostParam>>);

#[expect(unsafe_code, reason = "the framework keeps pointers to the parameters")]
// SAFETY: each parameter is boxed and never replaced, so its pointer lasts as long as the table.
unsafe impl Params for Table {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let entry =
            |id: &Id| (id.parameter().id.into(), self.0[*id as usize].pointer(), String::new());
        Id::ALL.iter().map(entry).collect()
    }
}

/// Any of the framework's parameters, with its value as a number.
pub trait HostParam: Send + Sync {
    fn value(&self) -> f64;
    fn pointer(&self) -> ParamPtr;
    /// A change is announced, made once or many times, and ended.
    fn begin_change(&self, setter: &ParamSetter);
    fn change(&self, setter: &ParamSetter, value: f64);
    fn end_change(&self, setter: &ParamSetter);
}

impl<P: Param<Plain: Value> + Send + Sync> HostParam for P {
    fn value(&self) -> f64 {
        // A host's broken automation can hand over NaN.
        let value = self.modulated_plain_value().to_number();
        if value.is_finite() { value } else { self.default_plain_value().to_number() }
    }

    fn pointer(&self) -> ParamPtr {
        self.as_ptr()
    }

    fn begin_change(&self, setter: &ParamSetter) {
        setter.begin_set_parameter(self);
    }

    fn change(&self, setter: &ParamSetter, value: f64) {
        setter.set_parameter(self, Value::from_number(value));
    }

    fn end_change(&self, setter: &ParamSetter) {
        setter.end_set_parameter(self);
    }
}

fn host_param(id: Id, default: f64) -> Box<dyn HostParam> {
    let parameter = id.parameter();
    let (name, read) = (parameter.name, |text: &str| parameter.parse(text).ok());
    // Hosts show the unit apart from the number, unless some values are words.
    let (unit, is_worded) = match parameter.unit {
        Unit::None => ("", false),
        Unit::Bpm => (" BPM", false),
        Unit::Percent => (" %", false),
        Unit::Milliseconds => (" ms", false),
        Unit::Decibels => (" dB", false),
        Unit::Bars => (" bars", false),
        Unit::BpmOrOff | Unit::BarsOrOff | Unit::ChannelOrAny => ("", true),
    };
    match parameter.kind {
        Kind::Switch if id == Id::Bypass => {
            Box::new(BoolParam::new(name, default > 0.5).make_bypass())
        }
        Kind::Switch | Kind::Button => Box::new(BoolParam::new(name, default > 0.5)),
        Kind::Choice => id.visit_type(NewChoice { name, default }),
        Kind::Whole { min, max } => {
            let range = IntRange::Linear { min: min.into(), max: max.into() };
            let param = IntParam::new(name, default as i32, range)
                .with_unit(unit)
                .with_string_to_value(Arc::new(move |text| read(text).map(|value| value as i32)));
            let write = Arc::new(|value: i32| parameter.text(value.into()));
            Box::new(if is_worded { param.with_value_to_string(write) } else { param })
        }
        Kind::Number { min, max, step } => {
            let range = FloatRange::Linear { min: min as f32, max: max as f32 };
            let param = FloatParam::new(name, default as f32, range)
                .with_step_size(step as f32)
                .with_unit(unit)
                .with_string_to_value(Arc::new(move |text| read(text).map(|value| value as f32)));
            Box::new(match parameter.unit {
                Unit::Percent => param.with_value_to_string(formatters::v2s_f32_percentage(0)),
                _ if is_worded => {
                    param.with_value_to_string(Arc::new(|value| parameter.text(value.into())))
                }
                _ => param,
            })
        }
    }
}

/// One of the options of `T`, in the form that the framework wants.
#[derive(Clone, Copy, PartialEq)]
struct Chosen<T>(usize, PhantomData<T>);

impl<T: Value> Enum for Chosen<T> {
    fn variants() -> &'static [&'static str] {
        T::NAMES
    }

    fn ids() -> Option<&'static [&'static str]> {
        Some(T::IDS)
    }

    fn to_index(self) -> usize {
        self.0
    }

    fn from_index(index: usize) -> Self {
        Self(index, PhantomData)
    }
}

impl<T: Value> Value for Chosen<T> {
    fn to_number(self) -> f64 {
        self.0 as f64
    }

    fn from_number(number: f64) -> Self {
        Self::from_index(number as usize)
    }
}

struct NewChoice {
    name: &'static str,
    default: f64,
}

impl ValueVisitor for NewChoice {
    type Output = Box<dyn HostParam>;

    fn visit<T: Value>(self) -> Self::Output {
        Box::new(EnumParam::new(self.name, Chosen::<T>::from_number(self.default)))
    }
}

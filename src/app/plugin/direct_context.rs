//! Lets the view set parameters where there is no host to set them through.

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::*;

struct Direct;

pub fn direct_context() -> GuiContext {
    GuiContext::new(Arc::new(Direct))
}

/// Gestures, state and restarts are a host's business, and the view asks for none but gestures.
impl GuiContextInner for Direct {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the caller guarantees that `param` is alive, and its value is atomic.
        unsafe { param._internal_set_normalized_value(normalized) };
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        PluginState {
            version: String::new(),
            params: Default::default(),
            fields: Default::default(),
        }
    }

    fn set_state(&self, _: PluginState) {}

    fn request_restart(&self) {}
}

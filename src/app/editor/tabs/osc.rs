//! The tab that edits one OSC target at a time.

use super::Context;
use crate::app::editor::form::{Rows, menu, text};
use crate::app::io::routes::osc_target::{self, OscTarget, PRESETS};

pub fn rows(context: Context) -> Rows {
    let mut targets = osc_target::parse_all(&context.routes().osc_address);
    let (count, index) = (targets.len(), context.picked.osc_target.get().min(targets.len()));
    targets.push(OscTarget::new(String::new(), 0));
    let target = targets[index].clone();
    let change = move |edit: &dyn Fn(&mut OscTarget)| {
        context.change_routes(|routes| {
            let mut targets = osc_target::parse_all(&routes.osc_address);
            targets.resize(targets.len().max(index + 1), OscTarget::new(String::new(), 0));
            edit(&mut targets[index]);
            routes.osc_address = osc_target::write_all(&targets);
        });
    };
    let label =
        move |index: usize| if index == count { "New".to_owned() } else { (index + 1).to_string() };
    let list = move || (0..=count).map(|index| (label(index), index)).collect();
    let presets = || PRESETS.iter().map(|(name, _)| name.to_string()).zip(0..).collect();
    let setting = |index: usize, name, hint| {
        text(name, target.settings[index].clone(), hint, move |typed| {
            change(&|target| target.settings[index] = typed.trim().to_owned())
        })
    };
    [
        vec![
            menu("Target", label(index), list, "The target to edit.", move |index| {
                context.picked.osc_target.set(index)
            })
            .wide(0.6),
            text("Send to", target.address.clone(), "127.0.0.1:9000", move |typed| {
                change(&|target| target.address = typed.trim().to_owned())
            }),
            menu(
                "Preset",
                PRESETS[target.preset].0,
                presets,
                "Fills in the rest for a known receiver.",
                move |preset| {
                    change(&|target| *target = OscTarget::new(target.address.clone(), preset));
                },
            )
            .wide(0.8),
            setting(4, "Tempo scale", "none, or 20..500"),
            setting(5, "Tempo as text", "none, or BPM_{}").wide(1.2),
        ],
        vec![
            setting(0, "On each beat", "nothing"),
            setting(1, "On each downbeat", "nothing"),
            setting(2, "On each phrase", "nothing"),
            setting(3, "Tempo to", "nothing"),
        ],
    ]
}

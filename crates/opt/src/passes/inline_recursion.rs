//! Inlining of recursion: each call then does the work of several levels.

use ir::{Function, Op};
use rustc_hash::FxHashMap;

use super::Builtin;
use crate::analysis::Cfg;
use crate::edit::inline_calls;
use crate::{Context, Form, Target};

pub const PASS: Builtin = Builtin {
    name: "inline-recursion",
    description: "Inlines a small recursive function into itself",
    form: Form::Ssa,
    run,
};

/// The size, in quads, that a function may grow to, and the most levels that are added to it.
const LARGEST: usize = 160;
const LEVELS: usize = 3;

fn run(function: &mut Function, context: &Context) -> bool {
    let is_recursive = function.callees().any(|callee| *callee == function.name);
    if !is_recursive || function.frame_objects().next().is_some() || 2 * function.size() > LARGEST {
        return false;
    }
    // A loop's variables would take SF4's registers from the levels around it, which costs more than the calls do.
    if context.target != Target::Native && Cfg::new(function).retreating_edges().next().is_some() {
        return false;
    }
    let mut body = function.clone();
    body.compact();
    let mut changed = false;
    for _ in 0..LEVELS {
        let is_own =
            |&quad: &ir::QuadId| matches!(&function.quads[quad].op, Op::Call(call) if call.callee.name() == body.name);
        let calls: FxHashMap<_, _> = function.quad_ids().into_iter().filter(is_own).map(|quad| (quad, &body)).collect();
        if function.size() + calls.len() * body.size() > LARGEST {
            break;
        }
        inline_calls(function, &calls);
        changed = true;
    }
    if changed {
        context.did(function[function.entry()].pos, format_args!("inlined `{}` into itself", body.name));
    }
    changed
}

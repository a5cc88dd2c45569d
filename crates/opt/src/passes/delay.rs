//! Moves the step of a loop's variable to the end of its block.
//!
//! The old value is then dead when the new one is made, so the two share a register and the jump back needs no copy.
//! A pure quad may move past any that does not read its result.

use ir::{Function, Op, Table, Var};

use super::Builtin;
use crate::analysis::{Definitions, is_speculable};
use crate::{Context, Form};

pub const PASS: Builtin = Builtin {
    name: "delay",
    description: "Steps a loop's variable after the last read of its old value",
    form: Form::Ssa,
    run,
};

fn run(function: &mut Function, _: &Context) -> bool {
    let (definitions, mut changed) = (Definitions::new(function), false);
    let mut read_in: Table<Var, Option<_>> = Table::default();
    for block in function.layout.clone() {
        let reads = function.quads_in(block).filter(|quad| !quad.op.is_phi()).flat_map(|quad| quad.op.reads());
        reads.for_each(|var| read_in[var] = Some(block));
        let is_step = |&id: &ir::QuadId| {
            let (op, Some(result)) = (&function[id].op, function[id].result) else { return false };
            let feeds = |old| match definitions.op(function, old) {
                Some(Op::Phi(arms)) => arms.len() == 2 && arms.iter().any(|arm| arm.1 == result.into()),
                _ => false,
            };
            read_in[result] != Some(block) && is_speculable(function, op) && op.operands().into_iter().any(feeds)
        };
        let (steps, mut quads): (Vec<_>, Vec<_>) = function[block].quads.iter().copied().partition(is_step);
        quads.extend(steps);
        changed |= std::mem::replace(&mut function[block].quads, quads) != function[block].quads;
    }
    changed
}

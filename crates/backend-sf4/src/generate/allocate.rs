//! Gives each virtual register a real one, or a slot.
//!
//! Registers joined by a copy are merged first, if they are never live together. Then each takes the first real
//! register that is free all through its life, the most densely used first. A slot can stand wherever a register can,
//! except as an address or the destination of `mull`. Those get a short-lived register, and allocation starts again.

use std::cmp::Reverse;

use ir::Type;
use ir::analysis::{Cfg, Dominators, LiveRange, LivenessBuilder, Loops};
use smallvec::SmallVec;

use super::emitter::{Emitter, Step};
use super::{Instruction, Label, Line, Operand};
use crate::instruction::{Builtin, Opcode, Reg};

/// The cycles that it takes to push and pop a register that a function must preserve.
const SAVE_COST: u64 = 4;

/// What is known about one register, and about those merged into it.
#[derive(Clone, Default)]
struct Web {
    live: LiveRange,
    /// The points where it receives a product, whose high half goes to the next register.
    products: LiveRange,
    /// The cycles that keeping it in memory would cost.
    cost: u64,
    merged_into: Option<Reg>,
    /// Registers that it is copied to or from.
    partners: Vec<Reg>,
    home: Option<Operand>,
}

struct Allocator<'a, 'f> {
    out: &'a mut Emitter<'f>,
    webs: Vec<Web>,
    /// The registers from this one on were made for a spill, and must not be spilled in turn.
    first_reload: Reg,
}

/// Rewrites the code, and returns the registers that the function must preserve.
pub fn allocate(out: &mut Emitter, cfg: &Cfg) -> Vec<Reg> {
    let loops = Loops::new(cfg, &Dominators::new(cfg));
    let mut allocator = Allocator { first_reload: Reg(out.registers), out, webs: Vec::new() };
    loop {
        let copies = allocator.survey(cfg, &loops);
        allocator.coalesce(copies);
        let saved = allocator.assign();
        if !allocator.spill() {
            allocator.name_homes();
            allocator.rewrite(|web, reg| web.home.unwrap_or(Operand::Register(reg)));
            return saved;
        }
    }
}

fn is_virtual(reg: Reg) -> bool {
    reg.0 >= Reg::VIRTUAL
}

type Registers = SmallVec<[Reg; 8]>;

/// The registers that an instruction reads, and those that it writes.
fn accesses(instruction: &Instruction, passes: u8, caller_saved: u32) -> (Registers, Registers) {
    let (mut reads, mut writes): (Registers, _) = ((0..passes.into()).map(Reg).collect(), Registers::new());
    for (operand, (is_read, is_written)) in
        [(instruction.source, (true, false)), (instruction.destination, instruction.opcode.uses_destination())]
    {
        match operand {
            Some(Operand::Register(reg)) => {
                reads.extend(is_read.then_some(reg));
                writes.extend(is_written.then_some(reg));
            }
            Some(Operand::Indirect(reg, _)) => reads.push(reg),
            Some(Operand::Direct(Label::Function(_), _)) => writes.extend((0..caller_saved).map(Reg)),
            Some(Operand::Direct(Label::Builtin(Builtin::Library(routine)), _)) => {
                writes.extend(routine.result().map(|_| Reg::R0))
            }
            _ => {}
        }
    }
    reads.retain(|reg| *reg != Reg::FP);
    (reads, writes)
}

impl Allocator<'_, '_> {
    fn web(&mut self, reg: Reg) -> &mut Web {
        &mut self.webs[reg.0 as usize]
    }

    fn leader(&mut self, mut reg: Reg) -> Reg {
        while let Some(next) = self.web(reg).merged_into {
            self.web(reg).merged_into = self.web(next).merged_into.or(Some(next));
            reg = next;
        }
        reg
    }

    /// Finds lives and costs, and returns the copies between registers with how often each runs.
    fn survey(&mut self, cfg: &Cfg, loops: &Loops) -> Vec<(u64, Reg, Reg)> {
        let (mut builder, mut copies) = (LivenessBuilder::default(), Vec::new());
        self.webs = vec![Web::default(); self.out.registers as usize];
        for (block, steps) in &self.out.blocks {
            let frequency = loops.frequency(*block);
            builder.start_block(*block);
            for step in steps {
                let Line::Code(instruction, _) = &step.line else { continue };
                let (reads, writes) = accesses(instruction, step.passes, self.out.caller_saved());
                reads.iter().chain(&writes).for_each(|reg| self.webs[reg.0 as usize].cost += frequency);
                let point = builder
                    .instruction(reads.iter().map(|reg| reg.0 as usize), writes.iter().map(|reg| reg.0 as usize));
                match (instruction.opcode, instruction.source, instruction.destination) {
                    (Opcode::Copy, Some(Operand::Register(from)), Some(Operand::Register(to))) if from != Reg::FP => {
                        copies.push((frequency, from, to));
                    }
                    (_, _, Some(Operand::Register(to))) if instruction.has_high_half() => {
                        self.webs[to.0 as usize].products.absorb(LiveRange::of(Some(point..point + 1)));
                    }
                    _ => {}
                }
            }
        }
        let liveness = builder.finish(self.webs.len(), cfg);
        self.webs.iter_mut().enumerate().for_each(|(number, web)| web.live = liveness.range(number));
        copies
    }

    fn coalesce(&mut self, mut copies: Vec<(u64, Reg, Reg)>) {
        copies.sort_by_key(|copy| Reverse(copy.0));
        let mut left = Vec::new();
        for (frequency, from, to) in copies {
            let (from, to) = (self.leader(from), self.leader(to));
            let (keep, drop) = (from.min(to), from.max(to));
            let may_merge = is_virtual(keep) && drop < self.first_reload;
            if keep != drop
                && (!may_merge || self.webs[keep.0 as usize].live.overlaps(&self.webs[drop.0 as usize].live))
            {
                left.push((keep, drop));
                continue;
            }
            if keep != drop {
                let dropped = std::mem::replace(self.web(drop), Web { merged_into: Some(keep), ..Web::default() });
                self.web(keep).live.absorb(dropped.live);
                self.web(keep).products.absorb(dropped.products);
                self.web(keep).cost += dropped.cost;
            }
            self.web(keep).cost = self.web(keep).cost.saturating_sub(2 * frequency).max(1);
        }
        for (a, b) in left {
            let (a, b) = (self.leader(a), self.leader(b));
            self.web(a).partners.push(b);
            self.web(b).partners.push(a);
        }
    }

    /// Gives a home to every web that can have a register, and returns the registers to preserve.
    fn assign(&mut self) -> Vec<Reg> {
        let (count, caller_saved) = (u32::from(self.out.settings.registers), self.out.caller_saved());
        let mut order: Vec<Reg> =
            (Reg::VIRTUAL..self.out.registers).map(Reg).filter(|&reg| self.webs[reg.0 as usize].cost > 0).collect();
        order.sort_by_cached_key(|&reg| {
            let web = &self.webs[reg.0 as usize];
            Reverse((
                reg >= self.first_reload,
                (u128::from(web.cost) << 20) / u128::from(web.live.length().isqrt() + 1),
            ))
        });
        // The first function of a run has no caller to preserve anything for.
        let mut is_open: Vec<bool> =
            (0..=count).map(|n| n < caller_saved || n == count || self.out.compiled.starts_the_run).collect();
        let mut saved = Vec::new();
        for reg in order {
            let partners = std::mem::take(&mut self.web(reg).partners);
            let web = &self.webs[reg.0 as usize];
            let real = |&partner: &Reg| {
                if let Some(Operand::Register(real)) = self.webs[partner.0 as usize].home { real } else { partner }
            };
            let taken = |real: Reg| [real, real.next()].into_iter().take(1 + usize::from(!web.products.is_empty()));
            let fits = |&real: &Reg| {
                let is_free = |real: Reg, points| !self.webs[real.0 as usize].live.overlaps(points);
                let takes_products = || real <= Reg::LAST_PRODUCT && is_free(real.next(), &web.products);
                real.0 < count && is_free(real, &web.live) && (web.products.is_empty() || takes_products())
            };
            let opens = |&real: &Reg| taken(real).filter(|real| !is_open[real.0 as usize]).count() as u64;
            let candidates = || partners.iter().map(real).chain((0..count).map(Reg)).filter(fits);
            let is_worth = |real: &Reg| reg >= self.first_reload || web.cost > SAVE_COST * opens(real);
            let Some(real) = candidates().find(|real| opens(real) == 0).or_else(|| candidates().find(is_worth)) else {
                continue;
            };
            saved.extend(taken(real).filter(|real| !std::mem::replace(&mut is_open[real.0 as usize], true)));
            let Web { live, products, .. } =
                std::mem::replace(self.web(reg), Web { home: Some(Operand::Register(real)), ..Web::default() });
            self.web(real).live.absorb(live);
            self.web(real.next()).live.absorb(products);
        }
        saved.sort();
        saved
    }

    /// Moves the webs without a register to slots. Returns whether that took new registers.
    fn spill(&mut self) -> bool {
        let registers = self.out.registers;
        let mut any = false;
        for web in self.webs[Reg::VIRTUAL as usize..].iter_mut().filter(|web| web.cost > 0) {
            (web.home, any) = (Some(self.out.new_slot(8)), true);
        }
        if any {
            self.rewrite(|web, reg| web.home.filter(Operand::is_memory).unwrap_or(Operand::Register(reg)));
        }
        self.out.registers > registers
    }

    fn name_homes(&mut self) {
        for (var, ir::Var { name, .. }) in self.out.function.vars.iter() {
            let leader = self.leader(Reg(Reg::VIRTUAL + ir::index(var) as u32));
            self.out.compiled.homes.extend(name.clone().zip(self.webs[leader.0 as usize].home));
        }
    }

    /// Puts `home` of its web in the place of each register.
    fn rewrite(&mut self, home: impl Fn(&Web, Reg) -> Operand) {
        for at in 0..self.out.blocks.len() {
            let mut steps = Vec::new();
            for step in std::mem::take(&mut self.out.blocks[at].1) {
                let Line::Code(mut instruction, pos) = step.line else {
                    steps.push(step);
                    continue;
                };
                let copy = |from, to| {
                    let instruction =
                        Instruction { opcode: Opcode::Copy, ty: Type::I32, source: Some(from), destination: Some(to) };
                    Step { line: Line::Code(instruction, pos), passes: 0 }
                };
                let (has_high_half, mut write_back) = (instruction.has_high_half(), None);
                for (operand, is_product) in
                    [(&mut instruction.source, false), (&mut instruction.destination, has_high_half)]
                {
                    let Some(old @ (Operand::Register(reg) | Operand::Indirect(reg, _))) = *operand else { continue };
                    let leader = self.leader(reg);
                    let mut new = home(self.web(leader), leader);
                    if new.is_memory() && (old.is_memory() || is_product) {
                        let slot = std::mem::replace(&mut new, Operand::Register(self.out.new_register()));
                        steps.push(copy(slot, new));
                        write_back = write_back.or(is_product.then(|| copy(new, slot)));
                    }
                    *operand = Some(match (old, new) {
                        (Operand::Indirect(_, offset), Operand::Register(base)) => Operand::Indirect(base, offset),
                        _ => new,
                    });
                }
                if instruction.opcode != Opcode::Copy || instruction.source != instruction.destination {
                    steps.push(Step { line: Line::Code(instruction, pos), ..step });
                }
                steps.extend(write_back);
            }
            self.out.blocks[at].1 = steps;
        }
    }
}

//! The simulator's loop.

mod counts;
mod decode;
mod micro;

use ir::{BinOp, Failure, Type, convert, negate};
use runtime::{Access, Cause, Console, Limits, Memory, Steps, Stop};

pub use self::counts::Counts;
use self::counts::Trace;
use self::decode::Code;
use self::micro::{Micro, R, SP, is_among, outcome};
use crate::assembler::{CODE_START, Program};

const LONG: Type = Type::I32;

/// Runs a program. Returns its exit status or why it stopped, with a line of the assembled text, and what it cost.
pub fn run(program: &Program, console: &mut Console, limits: &Limits) -> (Result<u8, Stop>, Counts) {
    let mut memory = match Memory::new(program.data_size, limits, (0, 0)) {
        Ok(memory) => memory,
        Err(cause) => return (Err(cause.into()), Counts::default()),
    };
    for &(address, value) in &program.data {
        memory.store(value.ty, address.into(), value.bits).expect("the data lies within the size that was asked for");
    }
    let code = decode::decode(program);
    let mut registers = code.registers.clone();
    registers[usize::from(SP)] = memory.stack_top().into();
    let mut machine = Machine {
        code: &code,
        registers: vec![0; 1 << R::BITS].try_into().expect("the length is right"),
        stack_bottom: memory.stack_bottom().into(),
        steps: Steps::new(limits),
        trace: Trace {
            taken: vec![0; code.micros.len()],
            arrivals: vec![0; code.entries.len()],
            last: 0,
            is_early: false,
        },
        console,
    };
    machine.registers[..registers.len()].copy_from_slice(&registers);
    let outcome =
        if limits.counts_steps() { machine.run::<true>(memory.bytes()) } else { machine.run::<false>(memory.bytes()) };
    let line = program.lines.get(machine.trace.last_instruction(&code)).or(program.lines.last()).copied();
    let counts = counts::count(program, &code, machine.trace);
    (console.finish(outcome.map_err(|cause| Stop { cause, line })), counts)
}

struct Machine<'a, 'c> {
    code: &'a Code,
    registers: Box<[i64; 1 << R::BITS]>,
    stack_bottom: i64,
    steps: Steps,
    trace: Trace,
    console: &'a mut Console<'c>,
}

impl Machine<'_, '_> {
    #[inline(never)]
    fn run<const COUNTS_STEPS: bool>(&mut self, memory: &mut [u8]) -> Result<i64, Cause> {
        let (micros, registers) = (&self.code.micros[..], &mut *self.registers);
        let taken = &mut self.trace.taken[..micros.len()];
        let (mut at, mut fuel, mut compared) = (0, 0, outcome(LONG, 0, 0));
        // A return that no call has paid for may close a loop, and is a step.
        let mut calls_open = 0u64;
        macro_rules! or_stop {
            ($outcome:expr) => {
                match $outcome {
                    Ok(value) => value,
                    Err(cause) => {
                        std::hint::cold_path();
                        self.trace.last = at;
                        return Err(cause.into());
                    }
                }
            };
        }
        macro_rules! r {
            ($register:expr) => {
                registers[usize::from($register)]
            };
        }
        macro_rules! long {
            ($register:expr) => {
                LONG.wrap(r!($register))
            };
        }
        macro_rules! binary {
            ($op:expr, $ty:expr, $to:expr, $a:expr, $b:expr) => {
                r!($to) = or_stop!($op.apply($ty, $ty.wrap(r!($a)), $ty.wrap(r!($b))).ok_or(Failure::DivisionByZero))
            };
        }
        macro_rules! multiply {
            ($to:expr, $a:expr, $b:expr) => {{
                let product = long!($a) * long!($b);
                (r!($to), r!($to.wrapping_add(1))) = (LONG.wrap(product), product >> 32);
            }};
        }
        macro_rules! scaled {
            ($to:expr, $a:expr, $count:expr, $b:expr) => {{
                r!($to) = LONG.wrap(r!($a).wrapping_shl($count.into()).wrapping_add(r!($b)));
                r!($to)
            }};
        }
        macro_rules! load {
            ($ty:expr, $base:expr, $offset:expr) => {
                or_stop!(memory.load($ty, $base.wrapping_add($offset.into())))
            };
        }
        macro_rules! store {
            ($ty:expr, $base:expr, $offset:expr, $value:expr) => {
                or_stop!(memory.store($ty, $base.wrapping_add($offset.into()), $value))
            };
        }
        // A program may keep a stack in its own data, so only crossing the bottom is an overflow.
        macro_rules! reserve {
            ($bytes:expr) => {{
                let (old, bottom) = (long!(SP), self.stack_bottom);
                r!(SP) = old - $bytes;
                or_stop!(if r!(SP) < bottom && old >= bottom { Err(Failure::StackOverflow) } else { Ok(r!(SP)) })
            }};
        }
        macro_rules! push {
            ($ty:expr, $value:expr) => {{
                let (value, top) = ($value, reserve!(i64::from($ty.size())));
                store!($ty, top, 0, value);
            }};
        }
        macro_rules! pop {
            ($ty:expr) => {{
                let value = load!($ty, r!(SP), 0);
                r!(SP) = long!(SP) + i64::from($ty.size());
                value
            }};
        }
        macro_rules! jump {
            ($target:expr, $is_step:expr) => {{
                if COUNTS_STEPS && $is_step {
                    or_stop!(self.steps.take(&mut fuel));
                }
                taken[at] += 1;
                at = $target as usize;
                continue;
            }};
        }
        macro_rules! jump_if {
            ($holds:expr, $target:expr) => {
                if $holds {
                    jump!($target, $target as usize <= at)
                }
            };
        }
        macro_rules! jump_to {
            ($address:expr, $is_return:expr) => {{
                let instruction = ($address as u32).wrapping_sub(CODE_START) as usize;
                let target = or_stop!(self.code.entries.get(instruction).copied().flatten().ok_or(Failure::BadAddress));
                if COUNTS_STEPS && $is_return && calls_open > 0 {
                    calls_open -= 1;
                } else if COUNTS_STEPS && target as usize <= at {
                    or_stop!(self.steps.take(&mut fuel));
                }
                self.trace.arrivals[instruction] += 1;
                jump!(target, false)
            }};
        }
        loop {
            match micros[at] {
                Micro::Move(to, a) => r!(to) = long!(a),
                Micro::Add(to, a, b) => binary!(BinOp::Add, LONG, to, a, b),
                Micro::Sub(to, a, b) => binary!(BinOp::Sub, LONG, to, a, b),
                Micro::And(to, a, b) => binary!(BinOp::And, LONG, to, a, b),
                Micro::Or(to, a, b) => binary!(BinOp::Or, LONG, to, a, b),
                Micro::Xor(to, a, b) => binary!(BinOp::Xor, LONG, to, a, b),
                Micro::Shl(to, a, b) => binary!(BinOp::Shl, LONG, to, a, b),
                Micro::Shr(to, a, b) => binary!(BinOp::Shr, LONG, to, a, b),
                Micro::Div(to, a, b) => binary!(BinOp::Div, LONG, to, a, b),
                Micro::Rem(to, a, b) => binary!(BinOp::Rem, LONG, to, a, b),
                Micro::ShrUnsigned(to, a, b) => binary!(BinOp::ShrUnsigned, LONG, to, a, b),
                Micro::Mul(to, a, b) => multiply!(to, a, b),
                Micro::Load(to, base, offset) => r!(to) = load!(LONG, r!(base), offset),
                Micro::Store(value, base, offset) => store!(LONG, r!(base), offset, r!(value)),
                Micro::Push(value) => push!(LONG, r!(value)),
                Micro::Pop(to) => r!(to) = pop!(LONG),
                Micro::IfEq(a, b, target) => jump_if!(long!(a) == long!(b), target),
                Micro::IfNe(a, b, target) => jump_if!(long!(a) != long!(b), target),
                Micro::IfLt(a, b, target) => jump_if!(long!(a) < long!(b), target),
                Micro::IfLe(a, b, target) => jump_if!(long!(a) <= long!(b), target),
                Micro::Jump(target) => jump_if!(true, target),
                Micro::Scaled { to, a, count, b } => _ = scaled!(to, a, count, b),
                Micro::LoadScaled { count, to, a, b, value, offset } => {
                    r!(value) = load!(LONG, scaled!(to, a, count, b), offset)
                }
                Micro::StoreScaled { count, to, a, b, value, offset } => {
                    store!(LONG, scaled!(to, a, count, b), offset, r!(value))
                }
                Micro::AddLoaded { to, a, value, base, offset } => {
                    r!(value) = load!(LONG, r!(base), offset);
                    binary!(BinOp::Add, LONG, to, a, value);
                }
                Micro::CopyMemory { from, value, to, from_offset, to_offset } => {
                    r!(value) = load!(LONG, r!(from), from_offset);
                    store!(LONG, r!(to), to_offset, r!(value));
                }
                Micro::AddTo(value, base, offset) => {
                    let sum = load!(LONG, r!(base), offset).wrapping_add(r!(value));
                    store!(LONG, r!(base), offset, sum);
                }
                Micro::PushLoaded(base, offset) => push!(LONG, load!(LONG, r!(base), offset)),
                Micro::MulLoaded { to, base, by, offset } => {
                    r!(to) = load!(LONG, r!(base), offset);
                    multiply!(to, to, by);
                }
                Micro::AddTwice(first, by, to, b) => {
                    binary!(BinOp::Add, LONG, first, first, by);
                    binary!(BinOp::Add, LONG, to, to, b);
                }
                Micro::AddIf { outcomes, to, a, b, bound, target } => {
                    jump_if!(is_among(outcomes, scaled!(to, a, 0u8, b), long!(bound)), target)
                }
                Micro::AddTwiceIf { outcomes, first: (first, by), to, b, bound, target } => {
                    binary!(BinOp::Add, LONG, first, first, by);
                    jump_if!(is_among(outcomes, scaled!(to, to, 0u8, b), long!(bound)), target)
                }
                Micro::LoadIf { outcomes, base, bound, offset, target } => {
                    let Ok(value) = memory.load(LONG, r!(base).wrapping_add(offset.into())) else {
                        (self.trace.last, self.trace.is_early) = (at, true);
                        return Err(Failure::BadAddress.into());
                    };
                    jump_if!(is_among(outcomes, value, long!(bound)), target)
                }
                Micro::MoveSized(ty, to, a) => r!(to) = ty.wrap(r!(a)),
                Micro::Binary(op, ty, to, a, b) => binary!(op, ty, to, a, b),
                Micro::Negate(ty, to, a) => r!(to) = negate(ty, ty.wrap(r!(a))),
                Micro::Convert(from, ty, to, a) => r!(to) = convert(from, ty, from.wrap(r!(a))),
                Micro::LoadSized(ty, to, base, offset) => r!(to) = load!(ty, r!(base), offset),
                Micro::StoreSized(ty, value, base, offset) => store!(ty, r!(base), offset, r!(value)),
                Micro::PushSized(ty, value) => push!(ty, r!(value)),
                Micro::PopSized(ty, to) => r!(to) = pop!(ty),
                Micro::Set(to, value) => r!(to) = value,
                Micro::Reserve(bytes) => _ = reserve!(long!(bytes)),
                Micro::Compare(ty, a, b) => compared = outcome(ty, r!(a), r!(b)),
                Micro::IfOutcome(outcomes, target) => jump_if!(outcomes & compared != 0, target),
                Micro::JumpTo(address) => jump_to!(r!(address), false),
                Micro::Call(target, back) => {
                    push!(LONG, i64::from(back));
                    calls_open += u64::from(COUNTS_STEPS);
                    jump!(target, true)
                }
                Micro::Return => jump_to!(pop!(LONG), true),
                Micro::Library(routine) => {
                    let (mut args, mut offset) = ([0; 3], 0u32);
                    for (number, &ty) in routine.params().iter().enumerate().rev() {
                        args[number] = load!(ty, r!(SP), offset);
                        offset += ty.size();
                    }
                    let result = or_stop!(self.console.call(routine, args, memory));
                    r!(0u8) = routine.result().map_or(r!(0u8), |_| result);
                }
                Micro::Fail(failure) => or_stop!(Err(failure)),
                Micro::Stop(status) => {
                    self.trace.last = at;
                    return Ok(r!(status));
                }
            }
            at += 1;
        }
    }
}

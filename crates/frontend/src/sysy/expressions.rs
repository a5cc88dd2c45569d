//! Expressions, with C's precedence and conversions.

use ir::source::{Diagnostic, Kind, Parse, Span, Token, parse_single, plural};
use ir::{BinOp, Const, Relation, Type};

use super::{CType, Home, OTHER_C, Parser};
use crate::build::{listed, nested, parenthesized};
use crate::tree::{Connective, Expr, ExprId, Place, PlaceId, Subscript};

/// A parsed expression.
pub(super) struct Value {
    form: Form,
    span: Span,
}

enum Form {
    Number(ExprId),
    /// A scalar that may be assigned.
    Variable(PlaceId, Type),
    Array(PlaceId, CType),
    /// A call of a `void` function.
    Nothing(ExprId),
}

#[derive(Clone, Copy)]
enum Operator {
    Arithmetic(BinOp),
    Comparison(Relation),
    Logic(Connective),
}

/// A binary operator and how tightly it binds.
fn operator(symbol: &str) -> Option<(Operator, u8)> {
    use Operator::*;
    Some(match symbol {
        "||" => (Logic(Connective::Or), 1),
        "&&" => (Logic(Connective::And), 2),
        "|" => (Arithmetic(BinOp::Or), 3),
        "^" => (Arithmetic(BinOp::Xor), 4),
        "&" => (Arithmetic(BinOp::And), 5),
        "==" => (Comparison(Relation::Eq), 6),
        "!=" => (Comparison(Relation::Ne), 6),
        "<" => (Comparison(Relation::Lt), 7),
        "<=" => (Comparison(Relation::Le), 7),
        ">" => (Comparison(Relation::Gt), 7),
        ">=" => (Comparison(Relation::Ge), 7),
        "<<" => (Arithmetic(BinOp::Shl), 8),
        ">>" => (Arithmetic(BinOp::Shr), 8),
        "+" => (Arithmetic(BinOp::Add), 9),
        "-" => (Arithmetic(BinOp::Sub), 9),
        "*" => (Arithmetic(BinOp::Mul), 10),
        "/" => (Arithmetic(BinOp::Div), 10),
        "%" => (Arithmetic(BinOp::Rem), 10),
        _ => return None,
    })
}

const STEPS: &[(&str, BinOp)] = &[("++", BinOp::Add), ("--", BinOp::Sub)];

impl Parser<'_> {
    /// Parses something that must be a number.
    pub(super) fn number(&mut self, parse: impl FnOnce(&mut Self) -> Parse<Value>) -> Parse<ExprId> {
        let value = parse(self)?;
        self.as_number(value)
    }

    /// Parses something whose value nothing reads.
    pub(super) fn effect(&mut self, parse: impl FnOnce(&mut Self) -> Parse<Value>) -> Parse<ExprId> {
        let value = parse(self)?;
        if let Form::Nothing(call) = value.form { Ok(call) } else { self.as_number(value) }
    }

    fn as_number(&mut self, value: Value) -> Parse<ExprId> {
        match value.form {
            Form::Number(number) => Ok(number),
            Form::Variable(place, ty) => Ok(self.tree.expr(self.tokens.previous().line, ty, Expr::Load(place))),
            Form::Array(_, ty) => {
                Err(self.tokens.error(value.span, format!("expected a number, found the array `{ty}`")))
            }
            Form::Nothing(_) => Err(self.tokens.error(value.span, "expected a number, but this function is `void`")),
        }
    }

    fn node(&mut self, start: Span, line: u32, ty: Type, expr: Expr) -> Value {
        Value { form: Form::Number(self.tree.expr(line, ty, expr)), span: start.to(self.tokens.previous().span) }
    }

    pub(super) fn expression(&mut self) -> Parse<Value> {
        let mut value = self.assignment()?;
        while self.tokens.at(",") {
            let (start, line) = (value.span, self.tokens.bump().line);
            let (first, next) = (self.effect(|_| Ok(value))?, self.assignment()?);
            let has_value = !matches!(next.form, Form::Nothing(_));
            let second = self.effect(|_| Ok(next))?;
            let both = self.tree.expr(line, self.tree[second].ty, Expr::Sequence(first, second));
            let form = if has_value { Form::Number(both) } else { Form::Nothing(both) };
            value = Value { form, span: start.to(self.tokens.previous().span) };
        }
        Ok(value)
    }

    pub(super) fn assignment(&mut self) -> Parse<Value> {
        let target = self.conditional()?;
        let op = match self.tokens.word().strip_suffix('=').map(|symbol| (symbol, operator(symbol))) {
            Some(("", _)) => None,
            Some((_, Some((Operator::Arithmetic(op), _)))) => Some(op),
            _ => return Ok(target),
        };
        let (sign, (place, ty)) = (self.tokens.bump(), self.assignable(&target)?);
        let value = ir::deeper(|| self.number(Self::assignment))?;
        let expr = match op {
            None => Expr::Assign(place, self.tree.convert(value, ty)),
            Some(op) => {
                let common = self.operation_type(sign, op, ty, self.tree[value].ty)?;
                Expr::Update(place, op, self.tree.convert(value, common), false)
            }
        };
        Ok(self.node(target.span, sign.line, ty, expr))
    }

    fn assignable(&mut self, target: &Value) -> Parse<(PlaceId, Type)> {
        let name = self.tokens.text(target.span).split('[').next().unwrap_or_default().trim();
        let message = match target.form {
            Form::Variable(place, ty) => return Ok((place, ty)),
            Form::Array(..) => "an array cannot be assigned whole".to_owned(),
            _ if self.variables.get(name).is_some_and(|declared| declared.is_const) => format!("`{name}` is `const`"),
            _ => "only a variable or an element can be assigned".to_owned(),
        };
        Err(self.tokens.error(target.span, message))
    }

    fn operation_type(&mut self, sign: Token, op: BinOp, left: Type, right: Type) -> Parse<Type> {
        let (ty, symbol) = (common_type(left, right), self.tokens.text(sign.span));
        if op.accepts(ty) {
            Ok(ty)
        } else {
            Err(self.tokens.error(sign.span, format!("`{symbol}` takes integers, not `float`")))
        }
    }

    pub(super) fn conditional(&mut self) -> Parse<Value> {
        let first = self.binary(1)?;
        if !self.tokens.at("?") {
            return Ok(first);
        }
        let (start, test, line) = (first.span, self.as_number(first)?, self.tokens.bump().line);
        let yes = nested(self, |parser| parser.number(Self::expression))?;
        self.tokens.expect(":")?;
        let no = ir::deeper(|| self.number(Self::conditional))?;
        let ty = common_type(self.tree[yes].ty, self.tree[no].ty);
        let expr = Expr::Conditional(test, self.tree.convert(yes, ty), self.tree.convert(no, ty));
        Ok(self.node(start, line, ty, expr))
    }

    fn binary(&mut self, loosest: u8) -> Parse<Value> {
        let mut value = self.unary()?;
        while let Some((operator, level)) = operator(self.tokens.word()).filter(|found| found.1 >= loosest) {
            let (start, left, sign) = (value.span, self.as_number(value)?, self.tokens.bump());
            let right = self.number(|parser| parser.binary(level + 1))?;
            let (left_type, right_type) = (self.tree[left].ty, self.tree[right].ty);
            let (ty, expr) = match operator {
                Operator::Logic(connective) => (Type::I32, Expr::Lazy(connective, left, right)),
                Operator::Comparison(relation) => {
                    let ty = common_type(left_type, right_type);
                    (Type::I32, Expr::Compare(relation, self.tree.convert(left, ty), self.tree.convert(right, ty)))
                }
                Operator::Arithmetic(op) => {
                    let ty = self.operation_type(sign, op, left_type, right_type)?;
                    (ty, Expr::Binary(op, self.tree.convert(left, ty), self.tree.convert(right, ty)))
                }
            };
            value = self.node(start, sign.line, ty, expr);
            self.tree.check_length(&mut self.tokens)?;
        }
        Ok(value)
    }

    fn unary(&mut self) -> Parse<Value> {
        let start = self.tokens.peek();
        let operand = |parser: &mut Self| ir::deeper(|| parser.number(Self::unary));
        if let Some(op) = self.tokens.eat_any(STEPS) {
            let target = ir::deeper(|| self.unary())?;
            return self.step(start, target, op, false);
        }
        let number = match self.tokens.word() {
            "(" if ["int", "float"].contains(&self.tokens.word_at(1)) => {
                let (ty, value) = (parenthesized(self, Self::base_type)?, operand(self)?);
                self.tree.convert(value, ty)
            }
            symbol @ ("+" | "-" | "!" | "~") => {
                self.tokens.bump();
                let value = operand(self)?;
                let ty = self.tree[value].ty;
                match symbol {
                    "+" => value,
                    "-" => self.tree.expr(start.line, ty, Expr::Negate(value)),
                    "!" => self.tree.expr(start.line, Type::I32, Expr::Not(value)),
                    _ => {
                        self.operation_type(start, BinOp::Xor, ty, ty)?;
                        let ones = self.tree.constant(start.line, ty, -1);
                        self.tree.expr(start.line, ty, Expr::Binary(BinOp::Xor, value, ones))
                    }
                }
            }
            _ => {
                let value = self.primary()?;
                return match self.tokens.eat_any(STEPS) {
                    Some(op) => self.step(start, value, op, true),
                    None if self.tokens.at(".") || self.tokens.at("->") => Err(self.expected("an operator")),
                    None => Ok(value),
                };
            }
        };
        Ok(Value { form: Form::Number(number), span: self.tokens.since(start) })
    }

    fn step(&mut self, start: Token, target: Value, op: BinOp, gives_old: bool) -> Parse<Value> {
        let (place, ty) = self.assignable(&target)?;
        let one = self.tree.expr(start.line, ty, Expr::Const(Const::float(ty, 1.0)));
        Ok(self.node(start.span, start.line, ty, Expr::Update(place, op, one, gives_old)))
    }

    fn primary(&mut self) -> Parse<Value> {
        let (start, word) = (self.tokens.peek(), self.tokens.word());
        let constant = match start.kind {
            Kind::Number => self.numeral()?,
            Kind::Char => Const::new(Type::I32, self.tokens.character()?.cast_signed().into()),
            Kind::Name if self.tokens.word_at(1) == "(" => return self.call(),
            Kind::Name if self.variables.get(word).is_some() || !OTHER_C.contains(&word) => return self.variable(),
            _ if word == "(" => {
                let inside = parenthesized(self, Self::expression)?;
                return Ok(Value { span: self.tokens.since(start), ..inside });
            }
            _ => return Err(self.expected("an expression")),
        };
        Ok(self.node(start.span, start.line, constant.ty, Expr::Const(constant)))
    }

    fn numeral(&mut self) -> Parse<Const> {
        let is_negated = self.tokens.text(self.tokens.previous().span) == "-";
        let (text, span) = self.tokens.take(Kind::Number, "a numeral")?;
        let hexadecimal = text.strip_prefix("0x").or(text.strip_prefix("0X"));
        let marks: &[char] = if hexadecimal.is_some() { &['.', 'p', 'P'] } else { &['.', 'e', 'E'] };
        if text.contains(marks) {
            let value = parse_single(text.strip_suffix(['f', 'F']).unwrap_or(text));
            let value = value.ok_or_else(|| self.tokens.error(span, format!("`{text}` is not a numeral")))?;
            return Ok(Const::new(Type::F32, value.to_bits().into()));
        }
        let (digits, radix) =
            hexadecimal.map_or((text, if text.starts_with('0') { 8 } else { 10 }), |digits| (digits, 16));
        if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
            let kind = if radix == 8 { "an octal" } else { "an `int`" };
            return Err(self.tokens.error(span, format!("`{text}` is not {kind} numeral")));
        }
        let most = if radix == 10 { i32::MAX as u32 + u32::from(is_negated) } else { u32::MAX };
        let too_large = || Diagnostic::error(span, "this numeral is too large").help("the largest `int` is 2147483647");
        let value = u32::from_str_radix(digits, radix).ok().filter(|&value| value <= most);
        Ok(Const::new(Type::I32, value.ok_or_else(|| self.tokens.report(too_large()))?.into()))
    }

    fn variable(&mut self) -> Parse<Value> {
        let start = self.tokens.bump();
        let (name, line) = (self.tokens.text(start.span), start.line);
        let Some(declared) = self.variables.get(name).cloned() else {
            if self.functions.contains_key(name) {
                return Err(self.tokens.error(start.span, format!("`{name}` is a function; call it with `{name}(…)`")));
            }
            let reported = self.variables.unknown(&mut self.tokens, start.span);
            // Where the name alone is at fault, carry on as if it were an `int`.
            let stand_in = self.tree.local(name, ir::Shape::scalar(Type::I32));
            let form = Form::Variable(self.tree.place(Place::Variable(stand_in)), Type::I32);
            return if self.tokens.at("[") { Err(reported) } else { Ok(Value { form, span: start.span }) };
        };
        let CType { element, lengths } = &declared.ty;
        if let (Some(values), []) = (&declared.values, &lengths[..])
            && !self.tokens.at("[")
        {
            return Ok(self.node(start.span, line, *element, Expr::Const(values.element(0))));
        }
        let variable = match &declared.home {
            Home::Local(variable) => *variable,
            Home::Global(name) => self.tree.global(name, declared.ty.shape()),
        };
        let whole = if lengths.first() == Some(&0) {
            Place::Deref(self.tree.load(line, variable))
        } else {
            Place::Variable(variable)
        };
        let (mut place, mut lengths, mut position) = (self.tree.place(whole), &lengths[..], Some(0));
        while self.tokens.at("[") {
            let open = self.tokens.bump();
            let Some((&length, rest)) = lengths.split_first() else {
                let most = plural(declared.ty.lengths.len(), "subscript");
                return Err(self
                    .tokens
                    .error(open.span, format!("`{name}` has the type `{}`, and takes {most}", declared.ty)));
            };
            let index = nested(self, |parser| parser.number(Self::expression))?;
            self.tokens.expect("]")?;
            if self.tree[index].ty != Type::I32 {
                return Err(self.tokens.error(self.tokens.since(open), "a subscript must be an `int`"));
            }
            let constant = self.tree[index].constant.map(|constant| constant.bits as u32).filter(|&at| at < length);
            position = position.zip(constant).map(|(row, at)| row * length + at);
            let stride = 4 * rest.iter().product::<u32>();
            place = self.tree.place(Place::Element(place, Subscript { index, low: 0, stride, length: None }));
            lengths = rest;
        }
        let form = match (&declared.values, position) {
            _ if !lengths.is_empty() => Form::Array(place, CType { element: *element, lengths: lengths.to_vec() }),
            (Some(values), Some(at)) => Form::Number(self.tree.expr(line, *element, Expr::Const(values.element(at)))),
            _ if declared.is_const => Form::Number(self.tree.expr(line, *element, Expr::Load(place))),
            _ => Form::Variable(place, *element),
        };
        Ok(Value { form, span: self.tokens.since(start) })
    }

    fn call(&mut self) -> Parse<Value> {
        let (start, name, signature) = (self.tokens.peek(), self.tokens.word(), self.callee()?);
        let given =
            parenthesized(
                self,
                |parser| if parser.tokens.at(")") { Ok(Vec::new()) } else { listed(parser, Self::assignment) },
            )?;
        let span = self.tokens.since(start);
        if given.len() != signature.params.len() {
            let takes = plural(signature.params.len(), "argument");
            return Err(self.tokens.error(span, format!("`{name}` takes {takes}, not {}", given.len())));
        }
        let args = given.into_iter().zip(&signature.params).map(|(arg, param)| self.argument(start.line, arg, param));
        let call = Expr::Call(Box::new((signature.callee.clone(), args.collect::<Parse<_>>()?)));
        let call = self.tree.expr(start.line, signature.result.unwrap_or(Type::I32), call);
        Ok(Value { form: if signature.result.is_some() { Form::Number(call) } else { Form::Nothing(call) }, span })
    }

    fn argument(&mut self, line: u32, arg: Value, param: &CType) -> Parse<ExprId> {
        let found = match &arg.form {
            _ if param.lengths.is_empty() => {
                return self.as_number(arg).map(|value| self.tree.convert(value, param.element));
            }
            Form::Array(place, ty) if ty.element == param.element => {
                if ty.lengths[1..] != param.lengths[1..] {
                    self.tokens.report(Diagnostic::warning(arg.span, format!("this `{ty}` is passed as `{param}`")));
                }
                return Ok(self.tree.address_of(line, *place));
            }
            Form::Array(_, ty) => format!("`{ty}`"),
            _ => "no array".to_owned(),
        };
        Err(self.tokens.error(arg.span, format!("expected `{param}`, found {found}")))
    }
}

fn common_type(left: Type, right: Type) -> Type {
    if left == Type::F32 { left } else { right }
}

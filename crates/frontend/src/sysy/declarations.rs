//! Variables, constants, and their initializers.

use std::rc::Rc;

use ir::source::{Parse, Span};
use ir::{Global, Type};

use super::{CType, Declared, Home, Parser};
use crate::build::{check_size, listed, nested};
use crate::tree::{ExprId, Place, Stmt, StmtId, Subscript, Symbol, VariableId};

/// The elements that an initializer gives, by ascending index, each with its text.
type Elements = Vec<(u64, ExprId, Span)>;

impl Parser<'_> {
    /// A declaration. What it does when it runs is added to `statements`.
    pub(super) fn declaration(&mut self, statements: &mut Vec<StmtId>) -> Parse<()> {
        let is_const = self.tokens.eat("const");
        let element = self.base_type()?;
        let is_const = self.tokens.eat("const") || is_const;
        listed(self, |parser| parser.declarator(element, is_const, statements))?;
        self.tokens.semicolon()
    }

    /// The brackets after a name. Only the first may be empty, which gives the length 0.
    pub(super) fn lengths(&mut self, element: Type) -> Parse<CType> {
        let (mut ty, mut size) = (CType::scalar(element), 4u64);
        while self.tokens.eat("[") {
            let (start, mut length) = (self.tokens.peek(), 0);
            if !(ty.lengths.is_empty() && self.tokens.at("]")) {
                let value = self.number(Self::conditional)?;
                let (span, constant) = (self.tokens.since(start), self.tree[value].constant);
                length = match constant.and_then(|constant| constant.as_integer()) {
                    Some(length @ 1..) => length as u32,
                    Some(length) => {
                        return Err(self.tokens.error(span, format!("an array cannot have {length} elements")));
                    }
                    None => return Err(self.tokens.error(span, "the length of an array must be a constant integer")),
                };
                size *= u64::from(length);
                check_size(&mut self.tokens, span, size)?;
            }
            ty.lengths.push(length);
            self.tokens.expect("]")?;
        }
        Ok(ty)
    }

    fn declarator(&mut self, element: Type, is_const: bool, statements: &mut Vec<StmtId>) -> Parse<()> {
        let (line, span) = (self.tokens.peek().line, self.declared_name()?);
        let name = self.tokens.text(span);
        let mut ty = self.lengths(element)?;
        let elements = if self.tokens.eat("=") { Some(self.initializer(&ty)?) } else { None };
        if ty.lengths.first() == Some(&0) {
            let Some(&(last, ..)) = elements.as_ref().and_then(|elements| elements.last()) else {
                return Err(self.tokens.error(span, format!("`{name}` needs a length or an initializer")));
            };
            ty.lengths[0] = 1;
            ty.lengths[0] = (last / ty.count() + 1) as u32;
            check_size(&mut self.tokens, span, 4 * ty.count())?;
        }
        if is_const && elements.is_none() {
            self.tokens.error(span, format!("the constant `{name}` needs a value"));
        }
        let given = elements.as_deref().unwrap_or_default();
        let unknown = given.iter().find(|&&(_, value, _)| self.tree[value].constant.is_none());
        let constants = given.iter().filter_map(|&(at, value, _)| Some((at as u32, self.tree[value].constant?)));
        let values = constants.filter(|value| value.1.bits != 0).collect();
        let global = Global { name: name.into(), shape: ty.shape(), values };
        let values = (is_const && unknown.is_none()).then(|| global.clone());
        // Uses of a constant scalar become its value, so it needs no storage.
        let is_stored = values.is_none() || !ty.lengths.is_empty();
        let home = if self.variables.depth() == 0 {
            if let Some(&(.., span)) = unknown {
                self.tokens.error(span, "a global's first value must be a constant");
            }
            self.program.globals.extend(is_stored.then_some(global));
            Home::Global(name.into())
        } else if values.is_some() && is_stored {
            self.static_size += global.shape.size();
            Home::Local(self.tree.add_static(global))
        } else {
            let variable = self.tree.local(name, ty.shape());
            if is_stored {
                self.initialize(line, variable, elements, statements);
            }
            Home::Local(variable)
        };
        self.declare(span, Declared { ty, home, is_const, values })
    }

    pub(super) fn declare(&mut self, span: Span, declared: Declared) -> Parse<()> {
        let (depth, width) = (self.variables.depth() as u32, declared.ty.shape().size());
        let size = if depth == 0 { &mut self.static_size } else { &mut self.frame_size };
        let offset = declared.values.as_ref().is_none_or(|values| values.shape.count.is_some()).then_some(*size);
        *size += offset.map_or(0, |_| width);
        let size = (*size).max(self.static_size);
        let ty = format!("{}{}", if declared.is_const { "const " } else { "" }, declared.ty);
        self.program.symbols.push(Symbol { depth, name: self.tokens.text(span).into(), ty, offset, width });
        self.variables.declare(&mut self.tokens, span, Rc::new(declared));
        check_size(&mut self.tokens, span, size)
    }

    fn initialize(
        &mut self,
        line: u32,
        variable: VariableId,
        elements: Option<Elements>,
        statements: &mut Vec<StmtId>,
    ) {
        let (whole, count) = (self.tree.place(Place::Variable(variable)), self.tree[variable].shape.count);
        let Some(mut elements) = elements.or(count.is_none().then(Vec::new)) else { return };
        if (elements.len() as u32) < count.unwrap_or(1) {
            statements.push(self.tree.statement(line, Stmt::Clear(variable, count)));
            elements.retain(|&(_, value, _)| self.tree[value].constant.is_none_or(|constant| constant.bits != 0));
        }
        for (at, value, _) in elements {
            let index = self.tree.constant(line, Type::I32, at as i64);
            let element = Place::Element(whole, Subscript { index, low: 0, stride: 4, length: None });
            let place = if count.is_some() { self.tree.place(element) } else { whole };
            statements.push(self.tree.assign(line, place, value));
        }
    }

    fn initializer(&mut self, ty: &CType) -> Parse<Elements> {
        // The number of scalars in the whole, in a row, in a row of that, and so on down to one.
        let mut sizes = vec![1u64];
        for &length in ty.lengths.iter().rev() {
            sizes.push(if length == 0 { u32::MAX.into() } else { sizes[sizes.len() - 1] * u64::from(length) });
        }
        sizes.reverse();
        let mut elements = Vec::new();
        if self.tokens.at("{") || !ty.lengths.is_empty() {
            self.braced(ty.element, &sizes, 0, &mut elements)?;
        } else {
            self.element(ty.element, 0, &mut elements)?;
        }
        Ok(elements)
    }

    fn element(&mut self, ty: Type, at: u64, elements: &mut Elements) -> Parse<()> {
        let start = self.tokens.peek();
        let value = self.number(Self::assignment)?;
        elements.push((at, self.tree.convert(value, ty), self.tokens.since(start)));
        Ok(())
    }

    /// Braces that fill `sizes[0]` scalars from `first`. Inner braces fill the largest part that starts where they do.
    fn braced(&mut self, ty: Type, sizes: &[u64], first: u64, elements: &mut Elements) -> Parse<()> {
        self.tokens.expect("{")?;
        let mut filled = 0;
        while !self.tokens.at("}") {
            if filled >= sizes[0] {
                return Err(self.tokens.error(self.tokens.peek().span, "this initializer has too many values"));
            }
            if self.tokens.at("{") {
                let part = &sizes[(1..sizes.len()).find(|&level| filled % sizes[level] == 0).unwrap_or(0)..];
                nested(self, |parser| parser.braced(ty, part, first + filled, elements))?;
                filled += part[0];
            } else {
                self.element(ty, first + filled, elements)?;
                filled += 1;
            }
            if !self.tokens.eat(",") {
                break;
            }
        }
        self.tokens.expect("}").map(drop)
    }
}

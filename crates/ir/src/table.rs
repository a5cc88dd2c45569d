//! Side tables: a value for each index of an arena.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use la_arena::Idx;

/// The position of `id` in its arena.
#[inline]
pub fn index<K>(id: Idx<K>) -> usize {
    id.into_raw().into_u32() as usize
}

/// A dense map from arena indices. Every key has the default value until it is written.
#[derive(Debug, PartialEq, Eq)]
pub struct Table<K, V> {
    values: Vec<V>,
    default: V,
    keys: PhantomData<fn(K)>,
}

impl<K, V> Table<K, V> {
    /// A table where every key maps to `default`.
    pub fn filled(default: V) -> Self {
        Self { values: Vec::new(), default, keys: PhantomData }
    }
}

impl<K, V: Default> Default for Table<K, V> {
    fn default() -> Self {
        Self::filled(V::default())
    }
}

impl<K, V: Clone> Clone for Table<K, V> {
    fn clone(&self) -> Self {
        Self { values: self.values.clone(), default: self.default.clone(), keys: PhantomData }
    }
}

impl<K, V> Index<Idx<K>> for Table<K, V> {
    type Output = V;

    #[inline]
    fn index(&self, key: Idx<K>) -> &V {
        self.values.get(index(key)).unwrap_or(&self.default)
    }
}

impl<K, V: Clone> IndexMut<Idx<K>> for Table<K, V> {
    #[inline]
    fn index_mut(&mut self, key: Idx<K>) -> &mut V {
        if index(key) >= self.values.len() {
            self.values.resize((index(key) + 1).next_power_of_two().max(32), self.default.clone());
        }
        &mut self.values[index(key)]
    }
}

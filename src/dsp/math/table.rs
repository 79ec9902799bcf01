//! Tables that depend on a size alone, and that all engines and instances share.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

thread_local! {
static TABLES: RefCell<BTreeMap<(TypeId, usize), Box<dyn Any>>> = const { RefCell::new(BTreeMap::new()) };
}

/// What `make` gives for this size. It is called once for each size and thread, so it may capture nothing.
pub(crate) fn shared<T: 'static, F: FnOnce(usize) -> Box<[T]> + 'static>(size: usize, make: F) -> Arc<[T]> {
    const { assert!(size_of::<F>() == 0) };
    let key = (TypeId::of::<F>(), size);
    TABLES.with_borrow(|tables| tables.get(&key)?.downcast_ref().cloned()).unwrap_or_else(|| {
        let table = Arc::<[T]>::from(make(size));
        TABLES.with_borrow_mut(|tables| tables.insert(key, Box::new(table.clone())));
        table
    })
}

//! Tables that depend on sizes alone, and that all engines and instances share.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::sync::Arc;

use super::buffer::Aligned;

pub(crate) type Table<T> = Arc<Aligned<T>>;

thread_local! {
    /// Each with the function that made it, and with its key.
    static TABLES: RefCell<Vec<(TypeId, Box<dyn Any>)>> = const { RefCell::new(Vec::new()) };
}

/// What `make` gives for this key. It is called once for each key and thread, so it may capture nothing.
pub(crate) fn shared<K, T, F>(key: K, make: F) -> Arc<T>
where
    K: Copy + PartialEq + 'static,
    T: 'static,
    F: FnOnce(K) -> T + 'static,
{
    const { assert!(size_of::<F>() == 0) };
    let known = TABLES.with_borrow(|tables| {
        let own = tables.iter().filter(|(maker, _)| *maker == TypeId::of::<F>());
        own.filter_map(|(_, entry)| entry.downcast_ref::<(K, Arc<T>)>()).find(|entry| entry.0 == key).cloned()
    });
    known.map(|(_, table)| table).unwrap_or_else(|| {
        let table = Arc::new(make(key));
        TABLES.with_borrow_mut(|tables| tables.push((TypeId::of::<F>(), Box::new((key, table.clone())))));
        table
    })
}

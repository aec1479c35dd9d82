//! Both of the framework's wrappers read one bus past the end when a host leaves out a trailing
//! aux bus, so they are always handed arrays as long as the largest layout's.

pub const MOST_INPUTS: usize = 2;
pub const MOST_OUTPUTS: usize = 4;

/// # Safety
/// `buses` is null, or points to `count` buses.
pub unsafe fn padded<T: Copy, const N: usize>(buses: *const T, count: usize, absent: T) -> [T; N] {
    // SAFETY: `index` is within the caller's array.
    std::array::from_fn(|index| {
        if index < count && !buses.is_null() { unsafe { *buses.add(index) } } else { absent }
    })
}

//! Both of the framework's wrappers read one bus past the end when a host leaves out a trailing
//! aux bus, so they are always handed arrays as long as the largest layout's.

pub const MAX_INPUTS: usize = 2;
pub const MAX_OUTPUTS: usize = 4;

/// # Safety
/// `buses` is null, or points to `count` buses.
pub unsafe fn padded<T: Copy, const N: usize>(buses: *const T, count: usize, absent: T) -> [T; N] {
    if buses.is_null() {
        return [absent; N];
    }
    // SAFETY: the caller's promise.
    let given = unsafe { std::slice::from_raw_parts(buses, count) };
    std::array::from_fn(|index| given.get(index).copied().unwrap_or(absent))
}

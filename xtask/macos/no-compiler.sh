#!/bin/sh
# Stands in for Apple's compiler in a type check, which links nothing: each output is left empty.
while [ $# -gt 0 ]; do
    # The `cc` crate takes a compiler that knows this flag for Microsoft's.
    [ "$1" = "-?" ] && exit 1
    [ "$1" = -o ] && : >"$2"
    shift
done
exit 0

#!/bin/sh
# Stands in for Apple's compiler in a type check, which links nothing: each output is left empty.
while [ $# -gt 0 ]; do
    [ "$1" = -o ] && : >"$2"
    shift
done
exit 0

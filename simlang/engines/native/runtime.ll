; What generated code calls. The context's header is laid out as in `layout.Header`.

; The first element, the length, and the bounds of the memory that the list may use.
%list = type {ptr, i64, ptr, ptr}
; The generator's three words and counter, and the bits to flip in its output.
%stream = type {i64, i64, i64, i64, i64}
; In front of each list's memory: the previous block's link to this one, the next block, padding.
%block = type {ptr, ptr, i64, i64}

; The C library goes by private names, so that LLVM cannot replace its calls by other arithmetic.
declare double @simlang_log(double) #0
declare double @simlang_log1p(double) #0
declare double @simlang_exp(double) #0
declare double @simlang_expm1(double) #0
declare double @simlang_sin(double) #0
declare double @simlang_cos(double) #0
declare double @simlang_tan(double) #0
declare double @simlang_atan(double) #0
declare double @simlang_pow(double, double) #0
declare double @simlang_fmod(double, double) #0
declare ptr @simlang_realloc(ptr, i64) nounwind
declare void @simlang_free(ptr) nounwind

declare double @llvm.sqrt.f64(double)
declare double @llvm.floor.f64(double)
declare double @llvm.rint.f64(double)
declare double @llvm.fabs.f64(double)
declare double @llvm.copysign.f64(double, double)
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare i64 @llvm.abs.i64(i64, i1)
declare i64 @llvm.ctlz.i64(i64, i1)
declare i64 @llvm.fshl.i64(i64, i64, i64)
declare i64 @llvm.umax.i64(i64, i64)
declare i64 @llvm.sadd.sat.i64(i64, i64)
declare {i64, i1} @llvm.sadd.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.ssub.with.overflow.i64(i64, i64)
declare {i64, i1} @llvm.smul.with.overflow.i64(i64, i64)
declare void @llvm.memmove.p0.p0.i64(ptr, ptr, i64, i1)

attributes #0 = { nounwind willreturn memory(none) }
!0 = !{!"branch_weights", i32 1, i32 100000}
; Alias information: the root, and a type and a tag each for the four words of a list and for streams.
!1 = !{!"simlang"}
!2 = !{!"list", !1, i64 0}
!3 = !{!2, !2, i64 0}
!4 = !{!"stream", !1, i64 0}
!5 = !{!4, !4, i64 0}

define internal void @fail(ptr %context, i64 %text, i64 %at) cold noinline nounwind {
  store i64 %text, ptr %context
  %at.place = getelementptr i64, ptr %context, i64 1
  store i64 %at, ptr %at.place
  ret void
}

; Lists

; Make room for one more element, at the front or at the back. True if there is no memory for it.
define internal i1 @make_room(ptr %context, ptr %list, i64 %size, i1 %front) cold noinline nounwind {
entry:
  %old = load %list, ptr %list
  %first = extractvalue %list %old, 0
  %length = extractvalue %list %old, 1
  %base = extractvalue %list %old, 2
  %end = extractvalue %list %old, 3
  %first.address = ptrtoint ptr %first to i64
  %base.address = ptrtoint ptr %base to i64
  %end.address = ptrtoint ptr %end to i64
  %offset = sub i64 %first.address, %base.address
  %capacity = sub i64 %end.address, %base.address
  %used = mul i64 %length, %size
  %twice.used = shl i64 %used, 1
  %roomy = icmp ult i64 %twice.used, %capacity
  br i1 %roomy, label %move, label %grow
grow:
  %twice = shl i64 %capacity, 1
  %least = shl i64 %size, 2
  %wanted = call i64 @llvm.umax.i64(i64 %twice, i64 %least)
  %grown = call ptr @resize_block(ptr %context, ptr %base, i64 %capacity, i64 %wanted)
  %refused = icmp eq ptr %grown, null
  br i1 %refused, label %failed, label %move
move:
  %new.base = phi ptr [%base, %entry], [%grown, %grow]
  %new.capacity = phi i64 [%capacity, %entry], [%wanted, %grow]
  %spare.bytes = sub i64 %new.capacity, %used
  %spare = udiv i64 %spare.bytes, %size
  %rounded.up = add i64 %spare, 1  ; A list may have room for just one element.
  %half = lshr i64 %rounded.up, 1
  %half.bytes = mul i64 %half, %size
  %lead = select i1 %front, i64 %half.bytes, i64 0
  %from = getelementptr i8, ptr %new.base, i64 %offset
  %to = getelementptr i8, ptr %new.base, i64 %lead
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %used, i1 false)
  %new.end = getelementptr i8, ptr %new.base, i64 %new.capacity
  %new.1 = insertvalue %list %old, ptr %to, 0
  %new.2 = insertvalue %list %new.1, ptr %new.base, 2
  %new.3 = insertvalue %list %new.2, ptr %new.end, 3
  store %list %new.3, ptr %list
  ret i1 false
failed:
  ret i1 true
}

; Blocks are chained from the context, so that `release` finds them all. Null if there is no memory.
define internal ptr @resize_block(ptr %context, ptr %data, i64 %old.size, i64 %size) nounwind {
entry:
  %chain = getelementptr i64, ptr %context, i64 8
  %budget.place = getelementptr i64, ptr %context, i64 9
  %budget = load i64, ptr %budget.place
  %extra = sub i64 %size, %old.size
  %over = icmp sgt i64 %extra, %budget
  br i1 %over, label %failed, label %allocate
allocate:
  %is.new = icmp eq ptr %data, null
  %header = getelementptr %block, ptr %data, i64 -1
  %old = select i1 %is.new, ptr null, ptr %header
  %total = add i64 %size, 32
  %new = call ptr @simlang_realloc(ptr %old, i64 %total)
  %refused = icmp eq ptr %new, null
  br i1 %refused, label %exhausted, label %allocated
exhausted:
  store i64 -1, ptr %budget.place
  br label %failed
allocated:
  %left = sub i64 %budget, %extra
  store i64 %left, ptr %budget.place
  %next.place = getelementptr %block, ptr %new, i32 0, i32 1
  br i1 %is.new, label %join, label %relink
join:
  %head = load ptr, ptr %chain
  store ptr %chain, ptr %new
  store ptr %head, ptr %next.place
  br label %relink
relink:
  %link = load ptr, ptr %new
  store ptr %new, ptr %link
  %next = load ptr, ptr %next.place
  %is.last = icmp eq ptr %next, null
  br i1 %is.last, label %done, label %link.back
link.back:
  store ptr %next.place, ptr %next
  br label %done
done:
  %result = getelementptr %block, ptr %new, i64 1
  ret ptr %result
failed:
  ret ptr null
}

define void @release(ptr %context) nounwind {
entry:
  %chain = getelementptr i64, ptr %context, i64 8
  br label %test
test:
  %block = load ptr, ptr %chain
  %empty = icmp eq ptr %block, null
  br i1 %empty, label %done, label %free
free:
  %next.place = getelementptr %block, ptr %block, i32 0, i32 1
  %next = load ptr, ptr %next.place
  store ptr %next, ptr %chain
  call void @simlang_free(ptr %block)
  br label %test
done:
  ret void
}

; The address of a new last element, or null if there is no memory for it.
define internal ptr @extend(ptr %context, ptr %list, i64 %size) alwaysinline nounwind {
entry:
  %length.place = getelementptr %list, ptr %list, i32 0, i32 1
  %end.place = getelementptr %list, ptr %list, i32 0, i32 3
  %length = load i64, ptr %length.place, !tbaa !3
  %used = mul i64 %length, %size
  %first = load ptr, ptr %list, !tbaa !3
  %next = getelementptr i8, ptr %first, i64 %used
  %end = load ptr, ptr %end.place, !tbaa !3
  %full = icmp eq ptr %next, %end
  br i1 %full, label %grow, label %add, !prof !0
grow:
  %refused = call i1 @make_room(ptr %context, ptr %list, i64 %size, i1 false)
  %moved = load ptr, ptr %list, !tbaa !3
  %moved.next = getelementptr i8, ptr %moved, i64 %used
  br i1 %refused, label %failed, label %add
add:
  %place = phi ptr [%next, %entry], [%moved.next, %grow]
  %longer = add i64 %length, 1
  store i64 %longer, ptr %length.place, !tbaa !3
  ret ptr %place
failed:
  ret ptr null
}

; The address of a new element at `index`, or null if there is no memory for it.
define internal ptr @open_gap(ptr %context, ptr %list, i64 %size, i64 %index) nounwind {
entry:
  %length.place = getelementptr %list, ptr %list, i32 0, i32 1
  %length = load i64, ptr %length.place
  %at.front = icmp eq i64 %index, 0
  br i1 %at.front, label %front, label %back
front:
  %base.place = getelementptr %list, ptr %list, i32 0, i32 2
  %base = load ptr, ptr %base.place
  %first = load ptr, ptr %list
  %blocked = icmp eq ptr %first, %base
  br i1 %blocked, label %grow, label %prepend
grow:
  %refused = call i1 @make_room(ptr %context, ptr %list, i64 %size, i1 true)
  br i1 %refused, label %failed, label %prepend
prepend:
  %old.first = load ptr, ptr %list
  %step = sub i64 0, %size
  %new.first = getelementptr i8, ptr %old.first, i64 %step
  store ptr %new.first, ptr %list
  %longer = add i64 %length, 1
  store i64 %longer, ptr %length.place
  ret ptr %new.first
back:
  %last = call ptr @extend(ptr %context, ptr %list, i64 %size)
  %no.memory = icmp eq ptr %last, null
  br i1 %no.memory, label %failed, label %shift
shift:
  %count = sub i64 %length, %index
  %bytes = mul i64 %count, %size
  %back.step = sub i64 0, %bytes
  %gap = getelementptr i8, ptr %last, i64 %back.step
  %after = getelementptr i8, ptr %gap, i64 %size
  call void @llvm.memmove.p0.p0.i64(ptr %after, ptr %gap, i64 %bytes, i1 false)
  ret ptr %gap
failed:
  ret ptr null
}

; Remove the element at `index` by moving the shorter side over it.
define internal void @close_gap(ptr %list, i64 %size, i64 %index) nounwind {
entry:
  %length.place = getelementptr %list, ptr %list, i32 0, i32 1
  %length = load i64, ptr %length.place
  %shorter = sub i64 %length, 1
  store i64 %shorter, ptr %length.place
  %first = load ptr, ptr %list
  %following = sub i64 %shorter, %index
  %before = mul i64 %index, %size
  %near.front = icmp sle i64 %index, %following
  br i1 %near.front, label %front, label %back
front:
  %second = getelementptr i8, ptr %first, i64 %size
  call void @llvm.memmove.p0.p0.i64(ptr %second, ptr %first, i64 %before, i1 false)
  store ptr %second, ptr %list
  ret void
back:
  %gap = getelementptr i8, ptr %first, i64 %before
  %after = getelementptr i8, ptr %gap, i64 %size
  %bytes = mul i64 %following, %size
  call void @llvm.memmove.p0.p0.i64(ptr %gap, ptr %after, i64 %bytes, i1 false)
  ret void
}

; Random streams, as in `portable/sfc64.py`

define internal i64 @mix_key(i64 %key, i64 %part) nounwind {
  %count = add i64 %part, 1
  %step = mul i64 %count, u0x9E3779B97F4A7C15
  %z0 = add i64 %key, %step
  %s0 = lshr i64 %z0, 30
  %x0 = xor i64 %z0, %s0
  %z1 = mul i64 %x0, u0xBF58476D1CE4E5B9
  %s1 = lshr i64 %z1, 27
  %x1 = xor i64 %z1, %s1
  %z2 = mul i64 %x1, u0x94D049BB133111EB
  %s2 = lshr i64 %z2, 31
  %x2 = xor i64 %z2, %s2
  ret i64 %x2
}

define internal double @uniform(ptr %stream) alwaysinline nounwind {
  %old = load %stream, ptr %stream, !tbaa !5
  %a = extractvalue %stream %old, 0
  %b = extractvalue %stream %old, 1
  %c = extractvalue %stream %old, 2
  %counter = extractvalue %stream %old, 3
  %sum = add i64 %a, %b
  %bits = add i64 %sum, %counter
  %b.shifted = lshr i64 %b, 11
  %new.a = xor i64 %b, %b.shifted
  %new.b = mul i64 %c, 9
  %c.rotated = call i64 @llvm.fshl.i64(i64 %c, i64 %c, i64 24)
  %new.c = add i64 %c.rotated, %bits
  %new.counter = add i64 %counter, 1
  %new.0 = insertvalue {i64, i64, i64, i64} poison, i64 %new.a, 0
  %new.1 = insertvalue {i64, i64, i64, i64} %new.0, i64 %new.b, 1
  %new.2 = insertvalue {i64, i64, i64, i64} %new.1, i64 %new.c, 2
  %new.3 = insertvalue {i64, i64, i64, i64} %new.2, i64 %new.counter, 3
  store {i64, i64, i64, i64} %new.3, ptr %stream, !tbaa !5
  %flip = extractvalue %stream %old, 4
  %output = xor i64 %bits, %flip
  ; The top 52 bits make a float in [1, 2). Taking 1 - 2**-53 from it is exact.
  %top = lshr i64 %output, 12
  %pattern = or i64 %top, u0x3FF0000000000000
  %above.one = bitcast i64 %pattern to double
  %u = fsub double %above.one, 0x3FEFFFFFFFFFFFFF
  ret double %u
}

define internal %stream @open_stream(i64 %seed, i64 %replication, i64 %key, i64 %mirrored) noinline nounwind {
entry:
  %stream = alloca %stream
  %a = call i64 @mix_key(i64 0, i64 %seed)
  %b = call i64 @mix_key(i64 %a, i64 %replication)
  %c = call i64 @mix_key(i64 %b, i64 %key)
  %flip = sub i64 0, %mirrored
  %fresh = insertvalue %stream {i64 0, i64 0, i64 0, i64 1, i64 0}, i64 %flip, 4
  %s0 = insertvalue %stream %fresh, i64 %a, 0
  %s1 = insertvalue %stream %s0, i64 %b, 1
  %s2 = insertvalue %stream %s1, i64 %c, 2
  store %stream %s2, ptr %stream
  br label %stir
stir:
  %round = phi i64 [1, %entry], [%next.round, %stir]
  %unused = call double @uniform(ptr %stream)
  %next.round = add i64 %round, 1
  %more = icmp ult i64 %round, 12
  br i1 %more, label %stir, label %done
done:
  %result = load %stream, ptr %stream
  ret %stream %result
}

; Python's arithmetic

define internal i64 @int_remainder(i64 %a, i64 %b) alwaysinline nounwind {
  %minus.one = icmp eq i64 %b, -1
  %divisor = select i1 %minus.one, i64 1, i64 %b
  %r = srem i64 %a, %divisor
  %signs = xor i64 %r, %b
  %differ = icmp slt i64 %signs, 0
  %inexact = icmp ne i64 %r, 0
  %adjust = and i1 %differ, %inexact
  %adjusted = add i64 %r, %b
  %result = select i1 %adjust, i64 %adjusted, i64 %r
  ret i64 %result
}

define internal i64 @int_quotient(i64 %a, i64 %b) alwaysinline nounwind {
  %q = sdiv i64 %a, %b
  %r = srem i64 %a, %b
  %signs = xor i64 %r, %b
  %differ = icmp slt i64 %signs, 0
  %inexact = icmp ne i64 %r, 0
  %adjust = and i1 %differ, %inexact
  %step = sext i1 %adjust to i64
  %result = add i64 %q, %step
  ret i64 %result
}

define internal double @float_remainder(double %a, double %b) nounwind {
  %r = call double @simlang_fmod(double %a, double %b)
  %r.negative = fcmp olt double %r, 0.0
  %b.negative = fcmp olt double %b, 0.0
  %differ = xor i1 %r.negative, %b.negative
  %adjusted = fadd double %r, %b
  %nonzero = select i1 %differ, double %adjusted, double %r
  %zero = call double @llvm.copysign.f64(double 0.0, double %b)
  %exact = fcmp oeq double %r, 0.0
  %result = select i1 %exact, double %zero, double %nonzero
  ret double %result
}

define internal double @float_quotient(double %a, double %b) nounwind {
  %r = call double @simlang_fmod(double %a, double %b)
  %multiple = fsub double %a, %r
  %truncated = fdiv double %multiple, %b
  %r.negative = fcmp olt double %r, 0.0
  %b.negative = fcmp olt double %b, 0.0
  %differ = xor i1 %r.negative, %b.negative
  %inexact = fcmp une double %r, 0.0
  %adjust = and i1 %differ, %inexact
  %lower = fsub double %truncated, 1.0
  %q = select i1 %adjust, double %lower, double %truncated
  %floor = call double @llvm.floor.f64(double %q)
  %fraction = fsub double %q, %floor
  %round.up = fcmp ogt double %fraction, 0.5
  %ceiling = fadd double %floor, 1.0
  %whole = select i1 %round.up, double %ceiling, double %floor
  %ratio = fdiv double %a, %b
  %zero = call double @llvm.copysign.f64(double 0.0, double %ratio)
  %is.zero = fcmp oeq double %q, 0.0
  %result = select i1 %is.zero, double %zero, double %whole
  ret double %result
}

; The correctly rounded a / b. Ints that a float cannot hold go through long division.
define internal double @int_ratio(i64 %a, i64 %b) alwaysinline nounwind {
entry:
  %a.size = call i64 @llvm.abs.i64(i64 %a, i1 false)
  %b.size = call i64 @llvm.abs.i64(i64 %b, i1 false)
  %sizes = or i64 %a.size, %b.size
  %a.float = sitofp i64 %a to double
  %b.float = sitofp i64 %b to double
  %rough = fdiv double %a.float, %b.float
  %large = icmp ugt i64 %sizes, 9007199254740992
  %nonzero = icmp ne i64 %a, 0
  %hard = and i1 %large, %nonzero
  br i1 %hard, label %long, label %short, !prof !0
short:
  ret double %rough
long:
  %size = call double @long_division(i64 %a.size, i64 %b.size)
  %result = call double @llvm.copysign.f64(double %size, double %rough)
  ret double %result
}

define internal double @long_division(i64 %a, i64 %b) noinline nounwind {
entry:
  %a.zeros = call i64 @llvm.ctlz.i64(i64 %a, i1 true)
  %b.zeros = call i64 @llvm.ctlz.i64(i64 %b, i1 true)
  %a.top = shl i64 %a, %a.zeros
  %b.top = shl i64 %b, %b.zeros
  %dividend = zext i64 %a.top to i128
  %divisor = zext i64 %b.top to i128
  br label %digit
digit:
  %count = phi i64 [1, %entry], [%next.count, %digit]
  %rest = phi i128 [%dividend, %entry], [%next.rest, %digit]
  %quotient = phi i64 [0, %entry], [%next.quotient, %digit]
  %fits = icmp uge i128 %rest, %divisor
  %reduced = sub i128 %rest, %divisor
  %kept = select i1 %fits, i128 %reduced, i128 %rest
  %next.rest = shl i128 %kept, 1
  %bit = zext i1 %fits to i64
  %shifted = shl i64 %quotient, 1
  %next.quotient = or i64 %shifted, %bit
  %next.count = add i64 %count, 1
  %more = icmp ult i64 %count, 62
  br i1 %more, label %digit, label %done
done:
  %inexact = icmp ne i128 %next.rest, 0
  %sticky = zext i1 %inexact to i64
  %digits = or i64 %next.quotient, %sticky
  %rounded = sitofp i64 %digits to double
  %gap = sub i64 %b.zeros, %a.zeros
  %exponent = add i64 %gap, 962    ; The bias, 1023, less the 61 digits after the point.
  %pattern = shl i64 %exponent, 52
  %scale = bitcast i64 %pattern to double
  %result = fmul double %rounded, %scale
  ret double %result
}

; A float with the sign of the exact a - b.
define internal double @int_minus_float(i64 %a, double %b) alwaysinline nounwind {
entry:
  %a.float = sitofp i64 %a to double
  %rough = fsub double %a.float, %b
  %close = fcmp oeq double %rough, 0.0
  br i1 %close, label %exact, label %clear
clear:
  ret double %rough
exact:
  %b.int = call i64 @llvm.fptosi.sat.i64.f64(double %b)
  %difference = sub i64 %a, %b.int
  %difference.float = sitofp i64 %difference to double
  %beyond = fcmp oge double %b, 0x43E0000000000000
  %result = select i1 %beyond, double -1.0, double %difference.float
  ret double %result
}

; Entry points

; Run replications until one fails, copying each one's results out. Returns how many finished.
define i64 @run(ptr %context, i64 %seed, i64 %first, i64 %count, ptr %results, ptr %out) nounwind {
entry:
  %interrupted.place = getelementptr i64, ptr %context, i64 6
  %length.place = getelementptr %list, ptr %results, i32 0, i32 1
  br label %test
test:
  %done = phi i64 [0, %entry], [%next, %keep]
  %to = phi ptr [%out, %entry], [%next.to, %keep]
  %interrupted = load volatile i64, ptr %interrupted.place
  %wanted = icmp eq i64 %interrupted, 0
  %left = icmp slt i64 %done, %count
  %more = and i1 %wanted, %left
  br i1 %more, label %replicate, label %end
replicate:
  %replication = add i64 %first, %done
  %failed = call i1 @replicate(ptr %context, i64 %seed, i64 %replication)
  br i1 %failed, label %end, label %keep
keep:
  %from = load ptr, ptr %results
  %length = load i64, ptr %length.place
  %bytes = shl i64 %length, 3
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 %bytes, i1 false)
  %next.to = getelementptr i8, ptr %to, i64 %bytes
  %next = add i64 %done, 1
  br label %test
end:
  ret i64 %done
}

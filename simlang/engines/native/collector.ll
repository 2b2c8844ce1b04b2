; A mark-and-sweep collector for the lists that `new_list` makes. `collector.py` writes @mark_roots.
;
; Such a list's header is a box, and boxes lie side by side in chunks. A pointer that is in no chunk
; leads to a global, a constant or the stack, and is never followed. Nothing moves.
;
; The budget word holds only the bytes that may be taken before the next collection, and the reserve
; holds the rest. So `runtime.ll` refuses memory when a collection is due, and the code here tries
; again. The words of the context from 11 on are those of `layout.Heap`.

; A list, and a link: to the next free box, or 1 while a collection has it marked.
%box = type {ptr, i64, ptr, ptr, ptr}
; In front of the boxes: the next chunk, the end of the boxes, and how many of them are marked.
%chunk = type {ptr, ptr, i64}

declare i64 @llvm.umin.i64(i64, i64)
declare void @llvm.memset.p0.i64(ptr, i8, i64, i1)

; Making lists

; A list of `length` elements, which the caller fills before anything else is allocated. Null if
; there is no memory for it.
define internal ptr @new_list(ptr %context, i64 %size, i64 %length) alwaysinline nounwind {
entry:
  %free.place = getelementptr i64, ptr %context, i64 11
  %first.free = load ptr, ptr %free.place, !tbaa !7
  %none = icmp eq ptr %first.free, null
  br i1 %none, label %slow, label %look, !prof !0
look:
  %base.place = getelementptr %box, ptr %first.free, i32 0, i32 2
  %end.place = getelementptr %box, ptr %first.free, i32 0, i32 3
  %base = load ptr, ptr %base.place, !tbaa !3
  %end = load ptr, ptr %end.place, !tbaa !3
  %capacity = call i64 @distance(ptr %base, ptr %end)
  %needed = mul i64 %length, %size
  %rest = urem i64 %capacity, %size
  %uneven = icmp ne i64 %rest, 0
  %small = icmp ult i64 %capacity, %needed
  %unfit = or i1 %uneven, %small
  br i1 %unfit, label %slow, label %take, !prof !0
slow:
  %ready = call ptr @ready_box(ptr %context, i64 %size, i64 %length)
  %refused = icmp eq ptr %ready, null
  br i1 %refused, label %failed, label %take
take:
  %box = phi ptr [%first.free, %look], [%ready, %slow]
  %link.place = getelementptr %box, ptr %box, i32 0, i32 4
  %next = load ptr, ptr %link.place, !tbaa !7
  store ptr %next, ptr %free.place, !tbaa !7
  %length.place = getelementptr %box, ptr %box, i32 0, i32 1
  store i64 %length, ptr %length.place, !tbaa !3
  ret ptr %box
failed:
  ret ptr null
}

; The first free box, with memory for a whole number of elements and for at least `length`.
define internal ptr @ready_box(ptr %context, i64 %size, i64 %length) noinline nounwind {
entry:
  %free.place = getelementptr i64, ptr %context, i64 11
  br label %try
try:
  %effort = phi i64 [0, %entry], [%next.effort, %again]
  %box = load ptr, ptr %free.place
  %none = icmp eq ptr %box, null
  br i1 %none, label %refused, label %look
look:
  %old = load %list, ptr %box
  %base = extractvalue %list %old, 2
  %end = extractvalue %list %old, 3
  %capacity = call i64 @distance(ptr %base, ptr %end)
  %padded = add i64 %capacity, %size
  %almost = sub i64 %padded, 1
  %held = udiv i64 %almost, %size
  %count = call i64 @llvm.umax.i64(i64 %held, i64 %length)
  %wanted = mul i64 %count, %size
  %fits = icmp eq i64 %wanted, %capacity
  br i1 %fits, label %done, label %resize
resize:
  %data = call ptr @resize_block(ptr %context, ptr %base, i64 %capacity, i64 %wanted)
  %no.memory = icmp eq ptr %data, null
  br i1 %no.memory, label %refused, label %resized
resized:
  %new.end = getelementptr i8, ptr %data, i64 %wanted
  %new.0 = insertvalue %list %old, ptr %data, 0
  %new.2 = insertvalue %list %new.0, ptr %data, 2
  %new.3 = insertvalue %list %new.2, ptr %new.end, 3
  store %list %new.3, ptr %box
  br label %done
done:
  %collected = icmp ne i64 %effort, 0
  br i1 %collected, label %settle, label %give
settle:
  %full = call i1 @ration(ptr %context, i64 %effort)
  br i1 %full, label %failed, label %give
give:
  ret ptr %box
refused:
  %hopeless = call i1 @recover(ptr %context, i64 %effort)
  br i1 %hopeless, label %failed, label %again
again:
  %next.effort = add i64 %effort, 1
  call void @add_boxes(ptr %context)
  br label %try
failed:
  ret ptr null
}

; Before `extend` or `open_gap`, which then need no memory. True if there is none.
define internal i1 @need_room(ptr %context, ptr %list, i64 %size, i1 %front) alwaysinline nounwind {
entry:
  %length.place = getelementptr %list, ptr %list, i32 0, i32 1
  %base.place = getelementptr %list, ptr %list, i32 0, i32 2
  %end.place = getelementptr %list, ptr %list, i32 0, i32 3
  %first = load ptr, ptr %list, !tbaa !3
  %length = load i64, ptr %length.place, !tbaa !3
  %base = load ptr, ptr %base.place, !tbaa !3
  %end = load ptr, ptr %end.place, !tbaa !3
  %used = mul i64 %length, %size
  %next = getelementptr i8, ptr %first, i64 %used
  %full = icmp eq ptr %next, %end
  %blocked = icmp eq ptr %first, %base
  %lacking = select i1 %front, i1 %blocked, i1 %full
  br i1 %lacking, label %grow, label %fine, !prof !0
grow:
  %refused = call i1 @find_room(ptr %context, ptr %list, i64 %size, i1 %front)
  ret i1 %refused
fine:
  ret i1 false
}

define internal i1 @find_room(ptr %context, ptr %list, i64 %size, i1 %front) noinline nounwind {
entry:
  br label %try
try:
  %effort = phi i64 [0, %entry], [%next.effort, %refused]
  %no.memory = call i1 @make_room(ptr %context, ptr %list, i64 %size, i1 %front)
  br i1 %no.memory, label %refused, label %done
refused:
  %next.effort = add i64 %effort, 1
  %hopeless = call i1 @recover(ptr %context, i64 %effort)
  br i1 %hopeless, label %failed, label %try
done:
  %collected = icmp ne i64 %effort, 0
  br i1 %collected, label %settle, label %fine
settle:
  %full = call i1 @ration(ptr %context, i64 %effort)
  ret i1 %full
fine:
  ret i1 false
failed:
  ret i1 true
}

; Pacing

; After an allocation has failed: first collect, then collect thoroughly, and then give up, which
; gives true. The whole reserve goes into the budget, until `ration`.
define internal i1 @recover(ptr %context, i64 %effort) nounwind {
entry:
  %budget.place = getelementptr i64, ptr %context, i64 9
  %reserve.place = getelementptr i64, ptr %context, i64 13
  %budget = load i64, ptr %budget.place
  %exhausted = icmp slt i64 %budget, 0
  %spent = icmp ugt i64 %effort, 1
  %hopeless = or i1 %exhausted, %spent
  br i1 %hopeless, label %failed, label %collect
collect:
  %reserve = load i64, ptr %reserve.place
  %all = add i64 %budget, %reserve
  store i64 %all, ptr %budget.place
  store i64 0, ptr %reserve.place
  %thorough = icmp eq i64 %effort, 1
  call void @collect(ptr %context, i1 %thorough)
  ret i1 false
failed:
  ret i1 true
}

; Put off the next collection until the memory in use has doubled, so that collecting takes a fixed
; share of the time. Close to the limit that cannot be done, and the run counts as past it: true.
define internal i1 @ration(ptr %context, i64 %effort) nounwind {
  %budget.place = getelementptr i64, ptr %context, i64 9
  %reserve.place = getelementptr i64, ptr %context, i64 13
  %limit.place = getelementptr i64, ptr %context, i64 14
  %left = load i64, ptr %budget.place
  %limit = load i64, ptr %limit.place
  %exhausted = icmp slt i64 %left, 0
  %used = sub i64 %limit, %left
  %fair = call i64 @llvm.umax.i64(i64 %used, i64 262144)
  %share = call i64 @llvm.umin.i64(i64 %fair, i64 %left)
  %budget = select i1 %exhausted, i64 -1, i64 %share
  %reserve = sub i64 %left, %budget
  store i64 %budget, ptr %budget.place
  store i64 %reserve, ptr %reserve.place
  %margin = lshr i64 %limit, 5
  %full = icmp slt i64 %left, %margin
  ret i1 %full
}

; How many boxes should be free after a collection, to pay for the next one.
define internal i64 @spare_boxes(ptr %context) nounwind {
  %marked.place = getelementptr i64, ptr %context, i64 16
  %visited.place = getelementptr i64, ptr %context, i64 17
  %marked = load i64, ptr %marked.place
  %visited = load i64, ptr %visited.place
  %half = lshr i64 %marked, 1
  %eighth = lshr i64 %visited, 3
  %sum = add i64 %half, %eighth
  %spare = add i64 %sum, 128
  ret i64 %spare
}

; Add a chunk if too few boxes are free. It takes at most half of the budget. A box has 40 bytes, and
; is charged 48 more for what the C library and %block put in front of its elements.
define internal void @add_boxes(ptr %context) nounwind {
entry:
  %budget.place = getelementptr i64, ptr %context, i64 9
  %free.place = getelementptr i64, ptr %context, i64 11
  %chunks.place = getelementptr i64, ptr %context, i64 12
  %boxes.place = getelementptr i64, ptr %context, i64 15
  %marked.place = getelementptr i64, ptr %context, i64 16
  %boxes = load i64, ptr %boxes.place
  %marked = load i64, ptr %marked.place
  %budget = load i64, ptr %budget.place
  %free = sub i64 %boxes, %marked
  %spare = call i64 @spare_boxes(ptr %context)
  %twice = shl i64 %spare, 1
  %wanted = sub i64 %twice, %free
  %affordable = sdiv i64 %budget, 200
  %count = call i64 @llvm.umin.i64(i64 %wanted, i64 %affordable)
  %enough = icmp uge i64 %free, %spare
  %poor = icmp slt i64 %affordable, 1
  %skip = or i1 %enough, %poor
  br i1 %skip, label %done, label %allocate
allocate:
  %bytes = mul i64 %count, 40
  %total = add i64 %bytes, 24
  %chunk = call ptr @resize_block(ptr %context, ptr null, i64 0, i64 %total)
  %refused = icmp eq ptr %chunk, null
  br i1 %refused, label %done, label %join
join:
  call void @llvm.memset.p0.i64(ptr %chunk, i8 0, i64 %total, i1 false)
  %charge = mul i64 %count, -48
  call void @increase(ptr %budget.place, i64 %charge)
  %start = getelementptr %chunk, ptr %chunk, i64 1
  %end = getelementptr i8, ptr %chunk, i64 %total
  %end.place = getelementptr %chunk, ptr %chunk, i32 0, i32 1
  store ptr %end, ptr %end.place
  %others = load ptr, ptr %chunks.place
  store ptr %others, ptr %chunk
  store ptr %chunk, ptr %chunks.place
  %more = add i64 %boxes, %count
  store i64 %more, ptr %boxes.place
  call void @sweep(ptr %context, ptr %start, ptr %end)
  br label %done
done:
  ret void
}

; Collecting

; Mark the list if it is a box. True if that was new, and its elements have yet to be visited.
define internal i1 @mark_box(ptr %context, ptr %list) noinline nounwind {
entry:
  %chunks.place = getelementptr i64, ptr %context, i64 12
  %is.null = icmp eq ptr %list, null
  br i1 %is.null, label %no, label %next
next:
  %link = phi ptr [%chunks.place, %entry], [%chunk, %test]
  %chunk = load ptr, ptr %link
  %foreign = icmp eq ptr %chunk, null
  br i1 %foreign, label %no, label %test
test:
  %end.place = getelementptr %chunk, ptr %chunk, i32 0, i32 1
  %end = load ptr, ptr %end.place
  %size = call i64 @distance(ptr %chunk, ptr %end)
  %offset = call i64 @distance(ptr %chunk, ptr %list)
  %inside = icmp ult i64 %offset, %size
  br i1 %inside, label %found, label %next
found:
  %mark.place = getelementptr %box, ptr %list, i32 0, i32 4
  %mark = load i64, ptr %mark.place
  %is.marked = icmp eq i64 %mark, 1
  br i1 %is.marked, label %no, label %mark.it
mark.it:
  store i64 1, ptr %mark.place
  %own.place = getelementptr %chunk, ptr %chunk, i32 0, i32 2
  %marked.place = getelementptr i64, ptr %context, i64 16
  call void @increase(ptr %own.place, i64 1)
  call void @increase(ptr %marked.place, i64 1)
  ret i1 true
no:
  ret i1 false
}

; Call `mark` with the address of each element.
define internal void @mark_elements(ptr %context, ptr %list, i64 %size, ptr %mark) noinline nounwind {
entry:
  %length.place = getelementptr %list, ptr %list, i32 0, i32 1
  %visited.place = getelementptr i64, ptr %context, i64 17
  %first = load ptr, ptr %list
  %length = load i64, ptr %length.place
  call void @increase(ptr %visited.place, i64 %length)
  br label %test
test:
  %i = phi i64 [0, %entry], [%next, %visit]
  %more = icmp slt i64 %i, %length
  br i1 %more, label %visit, label %done
visit:
  %offset = mul i64 %i, %size
  %element = getelementptr i8, ptr %first, i64 %offset
  call void %mark(ptr %context, ptr %element)
  %next = add i64 %i, 1
  br label %test
done:
  ret void
}

; A thorough collection keeps no memory for reuse, but for the boxes of the smallest chunk.
define void @collect(ptr %context, i1 zeroext %thorough) noinline nounwind {
entry:
  %free.place = getelementptr i64, ptr %context, i64 11
  %chunks.place = getelementptr i64, ptr %context, i64 12
  %limit.place = getelementptr i64, ptr %context, i64 14
  %boxes.place = getelementptr i64, ptr %context, i64 15
  %marked.place = getelementptr i64, ptr %context, i64 16
  %visited.place = getelementptr i64, ptr %context, i64 17
  %keep.place = getelementptr i64, ptr %context, i64 18
  store ptr null, ptr %free.place
  store i64 0, ptr %marked.place
  store i64 0, ptr %visited.place
  call void @mark_roots(ptr %context)
  %limit = load i64, ptr %limit.place
  %part = lshr i64 %limit, 4
  %usual = call i64 @llvm.umin.i64(i64 %part, i64 262144)
  %keep = select i1 %thorough, i64 0, i64 %usual
  store i64 %keep, ptr %keep.place
  %marked = load i64, ptr %marked.place
  %spare = call i64 @spare_boxes(ptr %context)
  %needed = add i64 %marked, %spare
  %ample = shl i64 %needed, 2
  %most = select i1 %thorough, i64 256, i64 %ample
  br label %next
next:
  %link = phi ptr [%chunks.place, %entry], [%chunk, %kept], [%link, %drop]
  %chunk = load ptr, ptr %link
  %is.last = icmp eq ptr %chunk, null
  br i1 %is.last, label %done, label %sweep
sweep:
  %start = getelementptr %chunk, ptr %chunk, i64 1
  %end.place = getelementptr %chunk, ptr %chunk, i32 0, i32 1
  %own.place = getelementptr %chunk, ptr %chunk, i32 0, i32 2
  %end = load ptr, ptr %end.place
  %own = load i64, ptr %own.place
  %boxes = load i64, ptr %boxes.place
  %is.empty = icmp eq i64 %own, 0
  %too.many = icmp ugt i64 %boxes, %most
  %unwanted = and i1 %is.empty, %too.many
  br i1 %unwanted, label %drop, label %kept
kept:
  store i64 0, ptr %own.place
  call void @sweep(ptr %context, ptr %start, ptr %end)
  br label %next
drop:
  %free = load ptr, ptr %free.place
  %may.keep = load i64, ptr %keep.place
  store i64 0, ptr %keep.place
  call void @sweep(ptr %context, ptr %start, ptr %end)
  store i64 %may.keep, ptr %keep.place
  store ptr %free, ptr %free.place
  %following = load ptr, ptr %chunk
  store ptr %following, ptr %link
  %bytes = call i64 @distance(ptr %start, ptr %end)
  %count = udiv i64 %bytes, 40
  %fewer = sub i64 %boxes, %count
  store i64 %fewer, ptr %boxes.place
  %budget.place = getelementptr i64, ptr %context, i64 9
  %refund = mul i64 %count, 48
  call void @increase(ptr %budget.place, i64 %refund)
  call void @free_block(ptr %context, ptr %chunk, ptr %end)
  br label %next
done:
  ret void
}

; Unmark the marked boxes, and free the others. A few keep their memory, if it is small, which is
; what makes a short-lived list cheap.
define internal void @sweep(ptr %context, ptr %start, ptr %end) noinline nounwind {
entry:
  %free.place = getelementptr i64, ptr %context, i64 11
  %keep.place = getelementptr i64, ptr %context, i64 18
  %old.free = load ptr, ptr %free.place
  %old.keep = load i64, ptr %keep.place
  br label %test
test:
  %after = phi ptr [%end, %entry], [%box, %live], [%box, %reuse], [%box, %release]
  %free = phi ptr [%old.free, %entry], [%free, %live], [%box, %reuse], [%box, %release]
  %keep = phi i64 [%old.keep, %entry], [%keep, %live], [%less, %reuse], [%keep, %release]
  %finished = icmp eq ptr %after, %start
  br i1 %finished, label %done, label %look
look:
  %box = getelementptr %box, ptr %after, i64 -1
  %link.place = getelementptr %box, ptr %box, i32 0, i32 4
  %mark = load i64, ptr %link.place
  %is.marked = icmp eq i64 %mark, 1
  br i1 %is.marked, label %live, label %dead
live:
  store ptr null, ptr %link.place
  br label %test
dead:
  store ptr %free, ptr %link.place
  %base.place = getelementptr %box, ptr %box, i32 0, i32 2
  %end.place = getelementptr %box, ptr %box, i32 0, i32 3
  %base = load ptr, ptr %base.place
  %limit = load ptr, ptr %end.place
  %capacity = call i64 @distance(ptr %base, ptr %limit)
  %most = call i64 @llvm.umin.i64(i64 %keep, i64 1024)
  %large = icmp ugt i64 %capacity, %most
  br i1 %large, label %release, label %reuse
reuse:
  %less = sub i64 %keep, %capacity
  %length.place = getelementptr %box, ptr %box, i32 0, i32 1
  store ptr %base, ptr %box
  store i64 0, ptr %length.place
  br label %test
release:
  call void @free_block(ptr %context, ptr %base, ptr %limit)
  store %list zeroinitializer, ptr %box
  br label %test
done:
  store ptr %free, ptr %free.place
  store i64 %keep, ptr %keep.place
  ret void
}

; Give back what `resize_block` gave.
define internal void @free_block(ptr %context, ptr %data, ptr %end) nounwind {
entry:
  %budget.place = getelementptr i64, ptr %context, i64 9
  %size = call i64 @distance(ptr %data, ptr %end)
  call void @increase(ptr %budget.place, i64 %size)
  %block = getelementptr %block, ptr %data, i64 -1
  %next.place = getelementptr %block, ptr %block, i32 0, i32 1
  %link = load ptr, ptr %block
  %next = load ptr, ptr %next.place
  store ptr %next, ptr %link
  %is.last = icmp eq ptr %next, null
  br i1 %is.last, label %free, label %link.back
link.back:
  store ptr %link, ptr %next
  br label %free
free:
  call void @simlang_free(ptr %block)
  ret void
}

define internal i64 @distance(ptr %from, ptr %to) alwaysinline nounwind {
  %low = ptrtoint ptr %from to i64
  %high = ptrtoint ptr %to to i64
  %bytes = sub i64 %high, %low
  ret i64 %bytes
}

define internal void @increase(ptr %place, i64 %amount) alwaysinline nounwind {
  %old = load i64, ptr %place
  %new = add i64 %old, %amount
  store i64 %new, ptr %place
  ret void
}

; Alias information for the collector's own words: the free boxes' links, and the roots.
!6 = !{!"collector", !1, i64 0}
!7 = !{!6, !6, i64 0}

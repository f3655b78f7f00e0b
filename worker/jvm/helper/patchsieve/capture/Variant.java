package patchsieve.capture;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.IntFunction;
import patchsieve.capture.ShadowHeap.Value;
import patchsieve.code.Alignment;
import patchsieve.code.Code;
import patchsieve.code.Site;

/** One version of a site's region. Places outside it are named by the original's instructions. */
public final class Variant {
  private static final int MOST_STEPS = 20_000;
  private static final int MOST_STEPS_OF_CALL = 3_000;

  final Code code;
  private final Site site;
  private final int growth;
  private final int tail;

  /** Instructions that its last trial has cost. */
  int steps;

  public Variant(Site site, Code original, Code code) {
    this.site = site;
    this.code = code;
    growth = code.size() - original.size();
    tail = Alignment.tailOf(original, code, site);
  }

  /** For a place at which a trial may end. */
  BitSet liveAt(int place) {
    if (place > site.begin && place < tail)
      return new BitSet();
    return code.liveAt(place <= site.begin ? place : place + growth);
  }

  /**
   * What it would do from this state on, until it leaves the region or meets something Opaque in
   * code that it shares with the original. Null where it meets that in code of its own.
   */
  List<Object> tryOut(Linker linker, Class<?> owner, Frame locals, IntFunction<BitSet> live) {
    Interpreter interpreter = new Interpreter(linker, code);
    Frame frame = new Frame(code.method.maxLocals + code.method.maxStack + 1);
    frame.top = code.method.maxLocals;
    locals.copy(0, frame, 0, Math.min(locals.bits.length, frame.top));
    try {
      return run(interpreter, owner, frame, live);
    } catch (ReflectiveOperationException unreadable) {
      return null;
    } finally {
      steps = interpreter.steps;
    }
  }

  private List<Object> run(Interpreter interpreter, Class<?> owner, Frame frame,
      IntFunction<BitSet> live) throws ReflectiveOperationException {
    ShadowHeap heap = interpreter.heap;
    for (int at = site.begin; interpreter.steps < MOST_STEPS;) {
      int top = frame.top;
      int mark = heap.mark();
      int next;
      interpreter.mostSteps = interpreter.steps + MOST_STEPS_OF_CALL;
      try {
        next = interpreter.step(owner, code, at, frame);
      } catch (Opaque opaque) {
        frame.top = top;
        heap.undoTo(mark);
        return at == site.begin || at - growth < tail ? null
                                                      : endAt(at - growth, heap, frame, live);
      }
      if (next == Interpreter.RETURNS || next == Interpreter.THROWS)
        return heap.describe(next, operands(frame, frame.top - Interpreter.resultSize(code, at)));
      if (next <= site.begin)
        return endAt(next, heap, frame, live);
      if (next - growth >= site.end)
        return endAt(next - growth, heap, frame, live);
      at = next;
    }
    return null;
  }

  private List<Object> endAt(int place, ShadowHeap heap, Frame frame, IntFunction<BitSet> live)
      throws ReflectiveOperationException {
    List<Value> values = operands(frame, code.method.maxLocals);
    BitSet slots = live.apply(place);
    for (int slot = slots.nextSetBit(0); slot >= 0; slot = slots.nextSetBit(slot + 1)) {
      values.add(slot < code.method.maxLocals ? new Value(frame.bits[slot], frame.references[slot])
                                              : new Value(0, null));
    }
    return heap.describe(place, values);
  }

  private static List<Value> operands(Frame frame, int from) {
    List<Value> values = new ArrayList<>();
    for (int slot = from; slot < frame.top; ++slot)
      values.add(new Value(frame.bits[slot], frame.references[slot]));
    return values;
  }
}

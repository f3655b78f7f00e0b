package patchsieve.capture;

import java.lang.reflect.Array;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import patchsieve.code.Code;

/**
 * The heap as a trial has left it. Writes are kept here, so the real one never changes. A place is
 * a Field of an object or a class, or an Integer in an array.
 */
final class ShadowHeap {
  static final class Value {
    final long bits;
    final Object reference;

    Value(long bits, Object reference) {
      this.bits = bits;
      this.reference = reference;
    }
  }

  private static final class Write {
    Object holder;
    Object place;
    Value value;
    Value before;
  }

  /** An object that was there before the trial, which equals only itself. */
  private static final class Existing {
    final Object object;

    Existing(Object object) {
      this.object = object;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Existing && ((Existing) other).object == object;
    }

    @Override
    public int hashCode() {
      return 0;
    }
  }

  private final List<Write> writes = new ArrayList<>();
  private Map<Object, Map<Object, Value>> written;
  /** Each new object, with the methods in its stack trace that the trial has called. */
  private Map<Object, String> made;

  <T> T noteMade(T object) {
    if (made == null)
      made = new IdentityHashMap<>();
    made.put(object, "");
    return object;
  }

  void noteTrace(Object thrown, List<Code> calls) {
    StringBuilder trace = new StringBuilder();
    for (Code call : calls) trace.append(call.owner).append('.').append(call.method.name);
    if (isMade(thrown))
      made.put(thrown, trace.toString());
  }

  boolean isMade(Object object) {
    return made != null && made.containsKey(object);
  }

  Value read(Object holder, Object place) throws ReflectiveOperationException {
    Map<Object, Value> own = written == null ? null : written.get(holder);
    Value value = own == null ? null : own.get(place);
    return value != null ? value : readReal(holder, place);
  }

  void write(Object holder, Object place, Value value) {
    if (written == null)
      written = new IdentityHashMap<>();
    Write write = new Write();
    write.holder = holder;
    write.place = place;
    write.value = value;
    write.before = written.computeIfAbsent(holder, each -> new LinkedHashMap<>()).put(place, value);
    writes.add(write);
  }

  int mark() {
    return writes.size();
  }

  void undoTo(int mark) {
    while (writes.size() > mark) {
      Write write = writes.remove(writes.size() - 1);
      written.get(write.holder).compute(write.place, (place, now) -> write.before);
    }
  }

  /**
   * Equal for trials that end with the same values and the same changes to the heap. New objects
   * count by their contents, and by where they are first met.
   */
  List<Object> describe(Object exit, List<Value> values) throws ReflectiveOperationException {
    List<Object> tokens = new ArrayList<>();
    List<Object> met = new ArrayList<>();
    tokens.add(exit);
    for (Value value : values) tokens.add(tokenOf(value, met));
    for (Write write : writes) {
      if (write.before == null && !isMade(write.holder))
        describe(write.holder, write.place, tokens, met);
    }
    for (int n = 0; n < met.size(); ++n) {
      Object object = met.get(n);
      tokens.add(object.getClass());
      tokens.add(made.get(object));
      if (object.getClass().isArray())
        tokens.add(Array.getLength(object));
      if (written == null || !written.containsKey(object))
        continue;
      for (Object place : written.get(object).keySet()) describe(object, place, tokens, met);
    }
    return tokens;
  }

  private void describe(Object holder, Object place, List<Object> tokens, List<Object> met)
      throws ReflectiveOperationException {
    Value now = read(holder, place);
    Value real = readReal(holder, place);
    if (now.bits == real.bits && now.reference == real.reference)
      return;
    tokens.add(tokenOf(new Value(0, holder), met));
    tokens.add(place);
    tokens.add(tokenOf(now, met));
  }

  private Object tokenOf(Value value, List<Object> met) {
    if (value.reference == null)
      return value.bits;
    if (!isMade(value.reference))
      return new Existing(value.reference);
    int number = 0;
    while (number < met.size() && met.get(number) != value.reference) ++number;
    if (number == met.size())
      met.add(value.reference);
    return "new " + number;
  }

  private static Value readReal(Object holder, Object place) throws IllegalAccessException {
    if (place instanceof Integer) {
      return holder instanceof Object[]
          ? new Value(0, ((Object[]) holder)[(Integer) place])
          : new Value(Frame.bitsOfElement(holder, (Integer) place), null);
    }
    Field field = (Field) place;
    Object value = field.get(holder);
    return field.getType().isPrimitive() ? new Value(Frame.bitsOfBox(value), null)
                                         : new Value(0, value);
  }
}

package patchsieve.run;

import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import patchsieve.capture.Capture;
import patchsieve.capture.Variant;
import patchsieve.code.ClassFiles;
import patchsieve.code.Code;
import patchsieve.code.Site;

/** Makes a request's classes and followers, and keeps what one build's runs have in common. */
final class Weaver {
  private final ClassPath classPath;
  private final Jvm jvm;
  private final Map<Integer, Variant> variants = new HashMap<>();
  private final Map<Integer, Variant> originals = new HashMap<>();
  private Map<String, byte[]> rootClasses;

  Weaver(ClassPath classPath, Jvm jvm) {
    this.classPath = classPath;
    this.jvm = jvm;
  }

  /** Those that take the place of the class path's. */
  Map<String, byte[]> classesOf(Request request) {
    if (request.isRoot && rootClasses != null)
      return rootClasses;
    Map<String, Map<Integer, Site>> byClass = new HashMap<>();
    request.sites.forEach(
        (index,
            site) -> byClass.computeIfAbsent(site.owner, name -> new TreeMap<>()).put(index, site));
    Map<String, byte[]> classes = new HashMap<>();
    byClass.forEach((name, sites) -> {
      ClassPath.Entry entry = classPath.find(name);
      byte[] bytes = request.isRoot && entry != null ? entry.bytes : request.classes.get(name);
      boolean visits = request.isRoot || !request.followers.isEmpty();
      if (bytes != null)
        classes.put(name, Guards.add(SiteHooks.add(bytes, sites, visits)));
    });
    if (request.isRoot)
      rootClasses = classes;
    return classes;
  }

  Capture captureOf(Request request) throws ClassNotFoundException {
    Capture capture = new Capture(jvm, request.stepBudget);
    for (Map.Entry<Integer, Site> each : request.sites.entrySet()) {
      Site site = each.getValue();
      Variant leader = null;
      if (!request.followers.isEmpty() && isCapturable(site)) {
        if (!originals.containsKey(each.getKey()))
          originals.put(each.getKey(), variantOf(site, null));
        leader = request.isRoot ? originals.get(each.getKey())
                                : variantOf(site, request.classes.get(site.owner));
      }
      capture.addSite(each.getKey(), site, leader);
    }
    for (Request.Follower follower : request.followers) {
      Site site = follower.method.length == 0 ? null : request.sites.get(follower.sites[0]);
      if (site != null && isCapturable(site) && !variants.containsKey(follower.patch))
        variants.put(follower.patch, variantOf(site, follower.method));
      capture.addFollower(follower.patch, follower.sites, variants.get(follower.patch));
    }
    return capture;
  }

  private boolean isCapturable(Site site) {
    return site.end > 0 && classPath.find(site.owner) != null;
  }

  private Variant variantOf(Site site, byte[] holder) throws ClassNotFoundException {
    Code original = jvm.methodsOf(site.owner).get(site.method);
    return new Variant(site, original,
        holder == null ? original : new Code(site.owner, ClassFiles.method(holder, site.method)));
  }
}

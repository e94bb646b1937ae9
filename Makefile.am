configdir = $(sysconfdir)/drivemaster
profiledir = $(pkgdatadir)/profiles
exampledir = $(docdir)/examples

# Under the prefix, not where pkg-config says: installing must write nowhere else.
systemdunitdir = $(prefix)/lib/systemd/system
sysusersdir = $(prefix)/lib/sysusers.d

AM_CPPFLAGS = -D_GNU_SOURCE -I$(srcdir)/src \
	-DDEFAULT_CONFIG_FILE='"$(configdir)/drivemaster.conf"' -DPROFILE_DIRECTORY='"$(profiledir)"' \
	$(MODBUS_CFLAGS) $(LIBCONFIG_CFLAGS) $(SYSTEMD_CFLAGS) $(JANSSON_CFLAGS) $(SOCKETCAN_CFLAGS) \
	$(NCURSES_CFLAGS)

LANGUAGE_FLAGS = -std=c11 -pthread $(SANITIZER_FLAGS) $(WERROR_FLAGS) \
	-Wall -Wextra -Wno-missing-field-initializers
AM_CFLAGS = $(LANGUAGE_FLAGS) -Wpedantic -Wconversion -Wshadow -Wvla -Wwrite-strings \
	-Wmissing-prototypes -Wstrict-prototypes -Wformat-security

include src/local.am
include tests/local.am
include tests/fuzz/local.am
include tests/bench/local.am

dist_profile_DATA = conf/profiles/add32.conf conf/profiles/flexpak3000.conf \
	conf/profiles/generic-modbus.conf conf/profiles/maxpak3.conf conf/profiles/plx.conf \
	conf/profiles/unidrive-sp.conf
dist_example_DATA = conf/drivemaster.conf conf/demo.conf conf/add32-example.conf \
	conf/maxpak3/site.conf conf/maxpak3/COILER.MP3 conf/maxpak3/RACK.CNF \
	systemd/examples/70-drive-ports.rules systemd/examples/70-devicenet.link \
	systemd/examples/70-devicenet.network systemd/examples/realtime.conf
dist_doc_DATA = README.md docs/add32.md docs/architecture.md docs/configuration.md \
	docs/control-socket.md docs/flexpak3000.md docs/generic-modbus.md docs/hsl-frame.md \
	docs/maxpak3.md docs/modbus-map.md docs/plx.md docs/replacing-a-drive.md \
	docs/commissioning.md docs/recorder.md docs/safety.md docs/service.md \
	docs/performance.md docs/troubleshooting.md docs/unidrive-sp.md

completiondir = $(datadir)/bash-completion/completions
dist_completion_DATA = completion/drivectl

man_MANS = man/drivectl.1 man/drivesim.1 man/drivemaster.conf.5 man/drivemasterd.8
systemdunit_DATA = systemd/drivemaster.service systemd/drivemaster@.service
dist_systemdunit_DATA = systemd/drivemaster.socket

TEMPLATED = $(man_MANS) $(systemdunit_DATA)
CLEANFILES = $(TEMPLATED)
EXTRA_DIST += man/drivectl.1.in man/drivesim.1.in man/drivemaster.conf.5.in man/drivemasterd.8.in \
	systemd/drivemaster.service.in systemd/sysusers.conf scripts debian

FILL_TEMPLATE = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SED) -e 's|@bindir[@]|$(bindir)|g' \
	-e 's|@configdir[@]|$(configdir)|g' -e 's|@profiledir[@]|$(profiledir)|g' \
	-e 's|@docdir[@]|$(docdir)|g' -e 's|@VERSION[@]|$(VERSION)|g' $(srcdir)/$@.in >$@

man/drivectl.1: man/drivectl.1.in Makefile
	$(FILL_TEMPLATE)
man/drivesim.1: man/drivesim.1.in Makefile
	$(FILL_TEMPLATE)
man/drivemaster.conf.5: man/drivemaster.conf.5.in Makefile
	$(FILL_TEMPLATE)
man/drivemasterd.8: man/drivemasterd.8.in Makefile
	$(FILL_TEMPLATE)
systemd/drivemaster.service: systemd/drivemaster.service.in Makefile
	$(FILL_TEMPLATE)

# The template is the same unit with other paths, so that the two cannot drift apart.
systemd/drivemaster@.service: systemd/drivemaster.service
	$(AM_V_GEN)$(SED) -e '/^Description=/s|$$| (%i)|' -e '/^[A-Za-z]*Directory=/s|$$|-%i|' \
		-e '/^ExecStart=/s|$$| -c $(configdir)/%i.conf|' systemd/drivemaster.service >$@

# This object holds the paths, so it must follow a change of prefix.
src/daemon/main.$(OBJEXT): Makefile

# A site's configuration is never overwritten, and removed only if it is still the sample.
install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(configdir)" "$(DESTDIR)$(sysusersdir)"
	$(INSTALL_DATA) $(srcdir)/systemd/sysusers.conf "$(DESTDIR)$(sysusersdir)/drivemaster.conf"
	test -e "$(DESTDIR)$(configdir)/drivemaster.conf" || \
		$(INSTALL_DATA) $(srcdir)/conf/drivemaster.conf "$(DESTDIR)$(configdir)"

uninstall-local:
	! cmp -s $(srcdir)/conf/drivemaster.conf "$(DESTDIR)$(configdir)/drivemaster.conf" || \
		rm "$(DESTDIR)$(configdir)/drivemaster.conf"
	rm -f "$(DESTDIR)$(sysusersdir)/drivemaster.conf"

print-cppflags:
	@printf '%s\n' $(DEFS) $(AM_CPPFLAGS) $(TEST_CPPFLAGS)

.PHONY: print-cppflags

# Pattern rules for the three stages of copar. In a Makefile of your own:
#
#     include /usr/local/share/copar/copar.mk
#     WORKERS = 8
#     all: model.cpr          # from model.tra, model.prism, model.copar, model.aut.gz, ...
#
# Of an export and a source with one name, the export is taken.
# For each model the rules keep NAME.cpe, NAME.shards-W/ and NAME.cpr, and make NAME.blocks on
# request. `make NAME.quotient.tra` writes the quotient, and likewise with the endings .pexp, .umb,
# .drn, .aut, .copar and .dot. A stage runs again when its input, a side file of the model, the
# properties or its flags change.
#
# Set before the `include`:
#   COPAR_CACHE        a prefix for all outputs, such as `build/`
# Set anywhere, also for one target:
#   WORKERS            the number of shards (set it for the whole Makefile)
#   COPAR_BIN          the folder of the binaries, if they are not on PATH
#   COPAR_LAUNCHER     such as `mpirun -n $(WORKERS)` or `srun`, for copar-run; empty for threads
#   COPAR_PARSE_LAUNCHER, COPAR_SHARD_LAUNCHER
#                      the same for those stages, whose ranks need a shared directory
#   COPAR_PROPERTIES   preserve just what this file asks, and restate it in NAME.quotient.props
#   COPAR_PROPERTY     take only these of its properties, by their names or numbers
#   COPAR_SOURCE       the PRISM source of an export; in both, `%` stands for NAME, as in `%.props`
#   COPAR_PARSE_FLAGS, COPAR_SHARD_FLAGS, COPAR_RUN_FLAGS, COPAR_QUOTIENT_FLAGS
#                      a question such as `--equivalence branching --hide a` goes into COPAR_RUN_FLAGS

WORKERS ?= $(shell getconf _NPROCESSORS_ONLN)

copar_bin = $(if $(strip $(COPAR_BIN)),$(patsubst %/,%,$(strip $(COPAR_BIN)))/)

copar_compressed = $1 $1.zst $1.gz $1.xz
copar_endings := $(foreach ending,.copar .tra .pexp .aut .drn .umb .prism .pm .nm .sm .ma,$(call copar_compressed,$(ending)))

# The files beside the .tra $1 that are read with it.
copar_stem = $(patsubst %.tra,%,$(patsubst %.zst,%,$(patsubst %.gz,%,$(patsubst %.xz,%,$1))))
copar_side_files = $(sort $(wildcard $(foreach ending,.lab .sta .obs .srew .trew [0-9]*.srew [0-9]*.trew \
    .rew .rewi .state.rew .trans.rew .*.state.rew .*.trans.rew, \
    $(call copar_compressed,$(call copar_stem,$1)$(ending)))))

# $1.flags records what $1 was made with. A recipe spoils the record before its command and writes it
# after, so that an interrupt in between cannot leave new outputs with the record of the old.
copar_differs = $(subst x$1,,x$2)$(subst x$2,,x$1)
copar_unless_made_with = $(if $(call copar_differs,$(strip $2),$(shell cat '$1.flags' 2>/dev/null)),copar-force)
copar_spoil = @echo unfinished > '$1.flags'
copar_record = @printf '%s\n' '$(subst ','\'',$(strip $2))' > '$1.flags'

# The properties and the source of the model with the stem $1, and all flags for parsing it.
copar_questions = $(subst %,$1,$(COPAR_PROPERTIES) $(COPAR_SOURCE))
copar_parse_flags = $(COPAR_PARSE_FLAGS) \
    $(subst %,$1,$(addprefix --properties ,$(COPAR_PROPERTIES)) $(addprefix --source ,$(COPAR_SOURCE))) \
    $(addprefix --property ,$(COPAR_PROPERTY))

copar_default_goal := $(.DEFAULT_GOAL)
.PHONY: copar-force
copar-force:
.DEFAULT_GOAL := $(copar_default_goal)

.SECONDEXPANSION:

define copar_parse_rule
$$(COPAR_CACHE)%.cpe: %$1 $$$$(call copar_side_files,$$$$*$1) $$$$(call copar_questions,$$$$*) \
    $$$$(call copar_unless_made_with,$$$$@,$$$$(call copar_parse_flags,$$$$*) $$$$(call copar_side_files,$$$$*$1))
	@mkdir -p '$$(@D)'
	$$(call copar_spoil,$$@)
	$$(COPAR_PARSE_LAUNCHER) $$(copar_bin)copar-parse $$< -o $$@ $$(call copar_parse_flags,$$*)
	$$(call copar_record,$$@,$$(call copar_parse_flags,$$*) $$(call copar_side_files,$$<))
endef
$(foreach ending,$(copar_endings),$(eval $(call copar_parse_rule,$(ending))))
# Any other ending: model.txt.cpe from model.txt.
$(eval $(call copar_parse_rule,))

%/manifest.json: $$(basename $$*).cpe $$(call copar_unless_made_with,$$*,$$(COPAR_SHARD_FLAGS))
	$(call copar_spoil,$*)
	$(COPAR_SHARD_LAUNCHER) $(copar_bin)copar-shard $< --workers $(subst .shards-,,$(suffix $*)) -o $* $(COPAR_SHARD_FLAGS)
	$(call copar_record,$*,$(COPAR_SHARD_FLAGS))

copar_run_settings = $(WORKERS) $(COPAR_LAUNCHER) $(COPAR_RUN_FLAGS)

%.cpr: %.shards-$$(WORKERS)/manifest.json $$(call copar_unless_made_with,$$@,$$(copar_run_settings))
	$(call copar_spoil,$@)
	$(COPAR_LAUNCHER) $(copar_bin)copar-run $(<D) -o $@ $(COPAR_RUN_FLAGS)
	$(call copar_record,$@,$(copar_run_settings))

# The result may since have been made for another question, so this has a record of its own.
%.blocks: %.shards-$$(WORKERS)/manifest.json $$(call copar_unless_made_with,$$@,$$(copar_run_settings))
	$(call copar_spoil,$@)
	$(call copar_spoil,$*.cpr)
	$(COPAR_LAUNCHER) $(copar_bin)copar-run $(<D) --blocks $@ -o $*.cpr $(COPAR_RUN_FLAGS)
	$(call copar_record,$*.cpr,$(copar_run_settings))
	$(call copar_record,$@,$(copar_run_settings))

define copar_quotient_rule
%.quotient$1: %.cpe %.cpr $$$$(call copar_unless_made_with,$$$$@,$$$$(COPAR_QUOTIENT_FLAGS))
	$$(call copar_spoil,$$@)
	$$(copar_bin)copar quotient $$*.cpe $$*.cpr -o $$@ $$(COPAR_QUOTIENT_FLAGS)
	$$(call copar_record,$$@,$$(COPAR_QUOTIENT_FLAGS))
endef
copar_quotient_endings := .tra .pexp .umb .drn .aut .copar .dot
$(foreach ending,$(copar_quotient_endings),$(eval $(call copar_quotient_rule,$(ending))))

# Make would delete these as intermediate files or after an interrupt, and a quotient without the
# files beside it. They are whole or absent, so keeping them is safe.
.PRECIOUS: $(COPAR_CACHE)%.cpe %/manifest.json %.cpr %.blocks $(addprefix %.quotient,$(copar_quotient_endings))

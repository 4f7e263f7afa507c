"""Prints every table behind docs/validation.md. Name sections to run only those."""

import harness  # isort: split

import validate_adaptive
import validate_blocks
import validate_designs
import validate_field_time
import validate_fits
import validate_monitor
import validate_roadside
import validate_studies
import validate_total_error
import validate_turnover
import validate_variation
import validate_variation_fits
import validate_worth

harness.run_sections(
    {
        "counts": validate_designs.counts_and_searches,
        "precision": validate_designs.published_precision,
        "detectors": validate_designs.other_detectors,
        "designs": validate_designs.precision_designs,
        "spatial": validate_total_error.spatial_term,
        "total": validate_total_error.designs,
        "rough": validate_total_error.rough_landscapes,
        "small": validate_total_error.small_surveys,
        "bias": validate_variation.bias,
        "varied-designs": validate_variation.designs,
        "tiger-designs": validate_variation.tiger_designs,
        "field-time": validate_field_time.designs,
        "walks": validate_field_time.walks,
        "worth": validate_worth.worth,
        "leeway": validate_worth.leeway,
        "blocks": validate_blocks.blocks,
        "turnover": validate_turnover.efford,
        "turnover-terms": validate_turnover.with_other_terms,
        "turnover-time": validate_turnover.cost,
        "roadside": validate_roadside.bias,
        "roadside-alarms": validate_roadside.false_alarms,
        "trend": validate_monitor.power,
        "trend-alarms": validate_monitor.false_alarms,
        "trend-speed": validate_monitor.speed,
        "agreement": validate_studies.agreement,
        "gradient": validate_studies.gradient,
        "tigers": validate_fits.tigers,
        "stoats": validate_fits.stoats,
        "secr": validate_fits.secr_terms,
        "learning": validate_fits.sex_and_learning,
        "table2": validate_fits.simulation_study,
        "varied-tigers": validate_variation_fits.tigers,
        "thinning": validate_variation_fits.thinning,
        "varied-surveys": validate_variation_fits.simulated_surveys,
        "checks": validate_variation_fits.simulated_checks,
        "who-varies": validate_variation_fits.who_varies,
        "adaptive": validate_adaptive.study,
    }
)

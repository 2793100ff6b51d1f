"""The parts of a LandXML file that are known to change no coordinate, and those that could."""

from parsers.xml_tree import Vocabulary

_HARMLESS = (
    # Who wrote the file, and in which grid.
    "LandXML@* Project Application CoordinateSystem FeatureDictionary Survey@* SurveyHeader "
    "InstrumentDetails@* "
    # Units of quantities that are not read.
    "@areaUnit @volumeUnit @temperatureUnit @pressureUnit @diameterUnit @widthUnit @heightUnit "
    "@velocityUnit @flowUnit @latLongAngularUnit "
    # Labels.
    "Feature @name @desc @code @id @oID @state @featureRef @pntSurv @timeStamp @role @purpose "
    "@pointGeometry @surveyOrder @setID @coordGeomRefs @instrumentDetailsID @targetSetupID "
    "@setupID ObservationGroup/TargetPoint "
    # They repeat, or give the errors of, what is read.
    "@latitude @longitude @ellipsoidHeight @northingStdError @eastingStdError @elevationStdError "
    "@pntRef Backsight@targetHeight TargetSetup@targetHeight"
)

VOCABULARY = Vocabulary(
    harmless=frozenset(_HARMLESS.split()),
    measurements=frozenset("CgPoint InstrumentSetup RawObservation Backsight Corrections".split()),
    moving={
        "RawObservation@vertDistance": "a height difference with no zenith angle",
        "RawObservation@directFace": "face 2 for a direction with no zenith angle",
        "RawObservation@rod": "a staff reading",
    },
)
# These are looked into, so that what they hold is reported by its own name and number.
GROUPS = (
    *"Alignments Surfaces Parcels PipeNetworks PlanFeatures CgPoints ObservationGroup".split(),
    *"Survey InstrumentDetails Corrections".split(),
)

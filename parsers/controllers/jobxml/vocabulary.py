"""The parts of a JobXML file that are known to change no coordinate."""

from parsers.xml_tree import Vocabulary

_HARMLESS = (
    # The job, and how it is shown. Values are in metres and degrees whatever the display's units.
    "JOBFile@* @ID @TimeStamp UnitsRecord FeatureCodingRecord JobPropertiesRecord "
    "LinkedFilesRecord ActiveMapFilesRecord ExportedFilesListRecord ImportDataBeginRecord "
    "ImportDataEndRecord TimeZoneRecord "
    # The controller's map grid and its reductions to it, which setout makes for itself.
    # The environment repeats the last of each of these records.
    "Environment EllipsoidRecord ProjectionRecord DatumRecord CoordinateSystemRecord "
    "CorrectionsRecord "
    # Equipment, with corrections that it has applied itself, and the events of a survey.
    "InstrumentRecord InstrumentTiltCompensatorStatusRecord GPSEquipmentRecord GPSEquipmentID "
    "InstrumentID RoverSurveyOptionsRecord BaseSurveyOptionsRecord NTRIPDataSourceRecord "
    "SurveyEventRecord InitialisationRecord "
    # What went into a reduced height or a ppm that is read.
    "RawTheodoliteHeight RawTargetHeight MeasuredHeight MeasurementType PrismType Pressure "
    "Temperature PressureInputMethod ApplyEarthCurvatureCorrection ApplyRefractionCorrection "
    "RefractionCoefficient "
    # How a station was set up.
    "StationType ScaleType NumberOfBacksightMeasurements NumberOfBacksightPoints StationRecordID "
    "BackBearingRecord/Station BackBearingID ReferenceRecord/PointName "
    # Labels of a point.
    "Point/ID Method SurveyMethod Classification Source SourcePoint Description1 Description2 "
    "Features Face ReferenceRecordID EDMMeasurementMode "
    # The controller's own results and statistics.
    "ComputedGrid Point/WGS84 ObservationPolarDeltas AverageResiduals GridStandardDeviations "
    "Stakeout QualityControl1 QualityControl2 QualityControl3 ScaleFactorStandardError "
    "OrientationCorrectionStandardError HorizontalCircleStandardError VerticalCircleStandardError "
    "EDMDistanceStandardError "
    # An inertial unit's attitude is applied; a bubble's reading is no correction.
    "DeviceAxisOrientation"
)

VOCABULARY = Vocabulary(
    harmless=frozenset(_HARMLESS.split()),
    measurements=frozenset(
        "PointRecord StationRecord BackBearingRecord TargetRecord AntennaRecord".split()
    ),
)

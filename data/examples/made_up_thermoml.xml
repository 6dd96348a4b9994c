<?xml version="1.0" encoding="UTF-8"?>
<!-- Made up, in the form of NIST's ThermoML archive. The values are CoolProp's, and no measurements. -->
<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">
  <Citation>
    <sAuthor>Example, A.[Ann]</sAuthor><sAuthor>Sample, B.</sAuthor><sTitle>Made-up properties of three refrigerants</sTitle>
    <sPubName>No Journal</sPubName><sVol>1</sVol><sPage>1-2</sPage><yrPubYr>2000</yrPubYr><sDOI>10.0000/made-up</sDOI>
  </Citation>
  <Compound><RegNum><nOrgNum>1</nOrgNum></RegNum><sCommonName>ethane, 1,1,1,2-tetrafluoro-</sCommonName><sFormulaMolec>C2H2F4</sFormulaMolec></Compound>
  <Compound><RegNum><nOrgNum>2</nOrgNum></RegNum><sCommonName>difluoromethane</sCommonName><sFormulaMolec>CH2F2</sFormulaMolec></Compound>
  <Compound><RegNum><nOrgNum>3</nOrgNum></RegNum><sCommonName>2,3,3,3-tetrafluoro-1-propene</sCommonName><sFormulaMolec>C3H2F4</sFormulaMolec></Compound>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><VaporPBoilingTAzeotropTandP><ePropName>Vapor or sublimation pressure, kPa</ePropName></VaporPBoilingTAzeotropTandP></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <PhaseID><ePhase>Gas</ePhase></PhaseID>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>250</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>115.612</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>270</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>260.824</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>518.051</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>310</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>933.396</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>330</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1559.92</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>350</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>2461.05</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.2</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><VolumetricProp><ePropName>Amount density, mol/m3</ePropName></VolumetricProp></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Gas</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
      <CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombCoverageFactor>2</nCombCoverageFactor></CombinedUncertainty>
    </Property>
    <PhaseID><ePhase>Gas</ePhase></PhaseID>
    <Constraint><ConstraintID><ConstraintType><eTemperature>Temperature, K</eTemperature></ConstraintType></ConstraintID>
      <nConstraintValue>350</nConstraintValue><ConstrUncertainty><nStdUncertValue>0.01</nStdUncertValue></ConstrUncertainty>
    </Constraint>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><ePressure>Pressure, kPa</ePressure></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>300</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>106.739</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>600</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>221.752</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>900</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>346.913</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>1200</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>484.898</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>1500</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>639.754</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>1800</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>818.123</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>2100</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1032.36</nPropValue><CombinedUncertainty><nCombUncertAssessNum>1</nCombUncertAssessNum><nCombExpandUncertValue>1</nCombExpandUncertValue></CombinedUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><VolumetricProp><ePropName>Mass density, kg/m3</ePropName></VolumetricProp></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <PhaseID><ePhase>Gas</ePhase></PhaseID>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>250</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1367.86</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>270</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1305.11</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1236.77</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>310</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1159.92</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>330</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1069.08</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>350</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>951.319</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.5</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><RefractionSurfaceTensionSoundSpeed><ePropName>Speed of sound, m/s</ePropName></RefractionSurfaceTensionSoundSpeed></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <Variable><nVarNumber>2</nVarNumber><VariableID><VariableType><ePressure>Pressure, kPa</ePressure></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>175.069</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>682.13</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>3000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>702.569</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>8000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>735.719</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>512.871</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>544.094</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>3000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>568.775</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>8000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>612.318</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>1204.45</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>403.798</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>3000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>430.887</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>8000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>491.925</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.3</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><TransportProp><ePropName>Viscosity, Pa*s</ePropName></TransportProp></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
      <PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nUncertLevOfConfid>95</nUncertLevOfConfid></PropUncertainty>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <Variable><nVarNumber>2</nVarNumber><VariableID><VariableType><ePressure>Pressure, kPa</ePressure></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>2000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000323748</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>10000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000354907</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>25000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000413995</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>50000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000521726</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>2000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000220978</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>10000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000248114</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>25000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.00029581</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>290</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>50000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000376337</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>2000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000150973</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>10000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000178736</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>25000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000221741</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>320</nVarValue></VariableValue><VariableValue><nVarNumber>2</nVarNumber><nVarValue>50000</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.000288512</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nExpandUncertValue>4e-06</nExpandUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>1</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><RefractionSurfaceTensionSoundSpeed><ePropName>Surface tension liquid-gas, N/m</ePropName></RefractionSurfaceTensionSoundSpeed></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <PhaseID><ePhase>Gas</ePhase></PhaseID>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>280</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>0.0104742</nPropValue></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>2</nOrgNum></RegNum></Component>
    <Component><RegNum><nOrgNum>3</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><VaporPBoilingTAzeotropTandP><ePropName>Vapor or sublimation pressure, kPa</ePropName></VaporPBoilingTAzeotropTandP></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <Property><nPropNumber>2</nPropNumber>
      <Property-MethodID><PropertyGroup><CompositionAtPhaseEquilibrium><ePropName>Mole fraction</ePropName></CompositionAtPhaseEquilibrium></PropertyGroup><RegNum><nOrgNum>2</nOrgNum></RegNum></Property-MethodID>
      <PropPhaseID><ePropPhase>Gas</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <PhaseID><ePhase>Gas</ePhase></PhaseID>
    <Constraint><ConstraintID><ConstraintType><eTemperature>Temperature, K</eTemperature></ConstraintType></ConstraintID>
      <nConstraintValue>283.15</nConstraintValue><ConstrUncertainty><nStdUncertValue>0.01</nStdUncertValue></ConstrUncertainty>
    </Constraint>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eComponentComposition>Mole fraction</eComponentComposition></VariableType><RegNum><nOrgNum>3</nOrgNum></RegNum></VariableID><VarPhaseID><eVarPhase>Liquid</eVarPhase></VarPhaseID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>0.8</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>634.86</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue><PropertyValue><nPropNumber>2</nPropNumber><nPropValue>0.412232</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.002</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>0.6</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>799.285</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue><PropertyValue><nPropNumber>2</nPropNumber><nPropValue>0.620577</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.002</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>0.4</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>927.85</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue><PropertyValue><nPropNumber>2</nPropNumber><nPropValue>0.75455</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.002</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>0.2</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>1029.14</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue><PropertyValue><nPropNumber>2</nPropNumber><nPropValue>0.868341</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>0.002</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
  <PureOrMixtureData>
    <Component><RegNum><nOrgNum>2</nOrgNum></RegNum></Component>
    <Component><RegNum><nOrgNum>3</nOrgNum></RegNum></Component>
    <Property><nPropNumber>1</nPropNumber>
      <Property-MethodID><PropertyGroup><HeatCapacityAndDerivedProp><ePropName>Molar heat capacity at constant pressure, J/K/mol</ePropName></HeatCapacityAndDerivedProp></PropertyGroup></Property-MethodID>
      <PropPhaseID><ePropPhase>Liquid</ePropPhase></PropPhaseID><ePresentation>Direct value, X</ePresentation>
    </Property>
    <PhaseID><ePhase>Liquid</ePhase></PhaseID>
    <Constraint><ConstraintID><ConstraintType><ePressure>Pressure, kPa</ePressure></ConstraintType></ConstraintID>
      <nConstraintValue>4000</nConstraintValue><ConstrUncertainty><nStdUncertValue>1</nStdUncertValue></ConstrUncertainty>
    </Constraint>
    <Constraint><ConstraintID><ConstraintType><eComponentComposition>Mole fraction</eComponentComposition></ConstraintType><RegNum><nOrgNum>2</nOrgNum></RegNum></ConstraintID><ConstraintPhaseID><eConstraintPhase>Liquid</eConstraintPhase></ConstraintPhaseID>
      <nConstraintValue>0.3</nConstraintValue><ConstrUncertainty><nStdUncertValue>0.0002</nStdUncertValue></ConstrUncertainty>
    </Constraint>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>260</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>125.928</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
    <NumValues><VariableValue><nVarNumber>1</nVarNumber><nVarValue>300</nVarValue></VariableValue><PropertyValue><nPropNumber>1</nPropNumber><nPropValue>138.928</nPropValue><PropUncertainty><nUncertAssessNum>1</nUncertAssessNum><nStdUncertValue>1</nStdUncertValue></PropUncertainty></PropertyValue></NumValues>
  </PureOrMixtureData>
</DataReport>

// Every word in the templates of release 1.1.0, in lower case, by template.

export const TEMPLATE_WORDS = {
  certificate: `
    a about above absent absolute accent add address affect against air alarm alert align all alt
    always amendment an analysts and answer answers any apparatus application arabic are array as at
    attach author authorisation authorised auto be behind below bench beside beyond black block body
    bold both bottom box breakable but by bytes c calculated calibrated calibration calibrations can
    cannot capitalised cautions cell cells center certificate change changed changes check checked
    checker chunks clause clusters code colour colspan column columns comment condition conditions
    confirmed conformity contact contains content contents context copied corrected corrections
    count counted counter cover coverage critical customer data date days decision dedup default
    density derived describes description details determination determinations deviation deviations
    differ display document drop each else emph empty end entries entry enumerate equipment
    established evaluated ever every evidence expanded f factor false fefc fields figures file fill
    filter finding findings fingerprint first fits flatten float font footer for foreground found
    from front full g gaps given gives grid gutter h hairline has header heading hebrew height holds
    horizon how hyphenate identity iec if image import in includes inset instrument is iso issue
    issued issuer it item its join json judged k kept key kind l lab label labelled laboratory last
    leading leaves left len length let letterhead libertinus ligatures lighten limit limits line
    linebreak listed logo long longer loosened lot made map margin mark may mean meaning measure
    measured method mime ml model moment more must name named names need never no none not notes
    nothing number numbered obtained of offline on one only or out outside p pad page pages pairs
    panel paper par parbreak part pass pdf pem people percent phrases picture piece place placed
    plain pos precision printed probability procedure product py pycnolab pycnometer qr quiet r
    range raw read readings real reason received record recorded records reference regex relate
    relationship relative release remarks repeatability replace replaces replicates report reproduce
    reproducibility result results review reviewer rgb right rotate rounded rounding row rows rule
    run s same sample sampled second semibold serial serif set settings sha share sheet short show
    signed signer simulated single size slice so software sorted spaces spacing span specification
    spite standard start stated stay str stroke strong style such supplied svg table tabular taken
    takes tank temperature templates test tested text texts than that the them there they this those
    title to together top traceability traceable transparentize true trust two typ type typed u
    uncertainty unconfirmed unit unnamed up upper used utc v vacuo validity value values verdict
    verification verified verify was water weight were what where which while whole wide width with
    within word words working would wrap x y`,
  calibration: `
    a about above absent absolute accent accepted add address against air alarm alert align all alt
    always an analysts and any application arabic are arm arms array as at attach author auto band
    bath be behind below bench beside black block body bold both bottom box breakable but by bytes c
    calibrated calibration can cannot capitalised cell cells center certificate change check checker
    chunks clusters code colour column columns comment contains content context copied corrections
    counter cover coverage data date default describes description deviation deviations display
    division divisions document drop each else empty end entries entry enumerate equipment
    established evaluated ever evidence expanded factor false farthest fefc fields file fill filter
    fingerprint first fits flatten font footer for foreground from front g gaps given grid gutter h
    hairline half has header heading hebrew height holds horizon how hyphenate identity if image
    import in inset instrument intercept is iso issued issuer it item its join json k kept key kind
    l lab label labelled laboratory leading least leaves left len length let letterhead libertinus
    ligatures lighten limit line logo long loosened made map margin mass max may measurand measure
    method mime min ml model moment more must name named need never new no none not notes nothing
    number numbered of off offline on one only or out outside p pad page pages pairs panel paper par
    parbreak part passes pdf pem people per picture piece place placed plain plot point points pos
    printed procedure py pycnolab pycnometer qr quiet raw read readings real record recorded records
    reference regex relates relationship release report result rgb right rotate row rows run s scale
    semibold serial serif set settings sha share sheet short show signed signer simulated size slice
    slope so software spaces spacing squares start stay str stroke style sub such sum svg table
    tabular takes temperature templates text texts than that the they this those title to together
    top traceability traceable transparentize true trust two typ type typed u uncertainty unit
    unnamed until upper used utc v value values verdict verification verify volume was water weight
    what where while whole wide width with withdrawn word words would wrap x y`,
  quantity: `
    a above absent absolute accent add address against air alarm alert align all alt always an and
    any application arabic are array as at attach author auto be behind below bench beside black
    block body bold both bottom box breakable but by bytes calc calibrated calibration can cannot
    capitalised cargo cell cells center certificate certificates check checker chunks clusters code
    colour column columns comes comment contains content context copied corrections counter cover
    data date default densities density describes description deviations display document draft drop
    each else empty end entries entry enumerate equipment established evaluated ever evidence false
    fefc fields figures file fill filter fingerprint first fits flatten font footer for foreground
    from front full gaps gaugings given grid gutter h hairline has header heading hebrew height
    horizon how hyphenate identity if image import in inset instrument is iso issue issued issuer it
    item its join json kept key kind known l lab label labelled laboratory layout leading leaves
    left len length let letterhead libertinus ligatures lighten line logo long loosened made map
    margin max may measure medium method mime min model moment more must name named names need never
    no none not notes nothing number numbered of offline on one only or out outside p pad page pairs
    panel paper par parbreak part pdf pem people picture piece place placed plain pos prepared
    printed procedure py pycnolab qr quantity quiet range read readings real record recorded
    reference regex relationship release report reproduce result rgb right room rotate rounding row
    rows run s semibold sentence sentences serial serif set sha share sheet short show signed signer
    simulated size sized slice so software spaces spacing split start stay str stroke strong style
    such supplied svg t table tables tabular takes templates text texts than that the their these
    they this those title to tonnes top total traceability traceable transparentize true trust two
    typ type typed u unbroken unnamed upper utc v vacuo value values verification verify volume
    warnings was weight were what where while whole wide widest width with word words would wrap
    wraps x y`,
};
